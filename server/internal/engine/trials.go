package engine

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

const (
	defaultLease = time.Hour
	maxLease     = 30 * 24 * time.Hour
	// A trial's id is the incarnation that gave it out, in this base, a dash, and its number.
	incarnationBase = 36
)

// writeTrials is writeEntry for an experiment, after its overdue trials have expired.
func (e *Engine) writeTrials(ctx context.Context, name string, visit func(*shard, *entry, time.Time) error) error {
	return e.writeEntry(ctx, name, func(s *shard, found *entry) error {
		if found.ledger == nil {
			return fault.WrongKind.Errorf("%q is a %s, which learns by observing, not by ask and tell", name, found.kind())
		}
		s.expireTrials(found)
		return s.change(found, func() error { return visit(s, found, e.config.Now()) })
	})
}

// expireTrials ends overdue leases when somebody looks, so that none needs a timer.
func (s *shard) expireTrials(e *entry) {
	if e.ledger == nil {
		return
	}
	_ = s.change(e, func() error { // a quarantine shows in what the caller does next
		if e.ledger.expire(s.engine.config.Now()) {
			s.changed(e)
		}
		return nil
	})
}

// Ask opens trials, or returns those that the same request opened.
func (e *Engine) Ask(ctx context.Context, req *monrov1.AskRequest) (*monrov1.AskResponse, error) {
	terms := lease{requestID: req.GetRequestId(), duration: defaultLease}
	if req.GetLease() != nil {
		terms.duration = req.GetLease().AsDuration()
	}
	if terms.duration <= 0 || terms.duration > maxLease {
		return nil, fault.InvalidRequest.Errorf("lease is %v; want a time above 0 and of at most 30 days", terms.duration)
	}
	if req.GetCount() > estimator.MaxOpenTrials {
		return nil, fault.InvalidRequest.Errorf("count is %d; want at most %d", req.GetCount(), estimator.MaxOpenTrials)
	}
	if err := naming.CheckID("request_id", terms.requestID); err != nil {
		return nil, err
	}
	done, err := e.reserveOne(ctx, req.GetName())
	if err != nil {
		return nil, err
	}
	// The ask's own wait covers this write, which is on the same shard.
	_, err = e.apply(ctx, req.GetName(), func(s *shard) error {
		return s.instantiateFor(req.GetName(), func(t *template) bool { return !t.observed })
	})
	if done(); err != nil {
		return nil, err
	}
	response := &monrov1.AskResponse{}
	return response, e.writeTrials(ctx, req.GetName(), func(s *shard, found *entry, now time.Time) (err error) {
		trials := found.ledger.repeat(terms.requestID, now)
		if len(trials) == 0 {
			count := int(cmp.Or(req.GetCount(), 1))
			if err := e.meter.CheckGrowth(0, int64(found.ledger.size(count)-found.ledger.size(0))); err != nil {
				return err
			}
			if trials, err = found.ledger.ask(count, terms, now); err != nil {
				return err
			}
			s.changed(found)
		}
		response.Trials = found.presentTrials(trials)
		response.Parameters = found.ledger.parameters
		response.Lease = durationpb.New(trials[0].duration)
		return nil
	})
}

func (e *entry) presentTrials(leases []lease) (trials []*monrov1.Trial) {
	for _, t := range leases {
		id := strconv.FormatUint(e.ledger.issuer(t.ID, e.incarnation), incarnationBase) + "-" + strconv.FormatUint(t.ID, 10)
		trials = append(trials, &monrov1.Trial{Id: id, Point: t.Point})
	}
	return trials
}

// ListTrials returns the open trials, of which a kind that learns by observing has none.
func (e *Engine) ListTrials(_ context.Context, req *monrov1.ListTrialsRequest) (*monrov1.ListTrialsResponse, error) {
	return view(e, req.GetName(), func(_ *shard, found *entry) *monrov1.ListTrialsResponse {
		if found.ledger == nil {
			return &monrov1.ListTrialsResponse{}
		}
		return &monrov1.ListTrialsResponse{Trials: found.presentTrials(found.ledger.open), Parameters: found.ledger.parameters}
	})
}

// Tell closes trials with their results. It is an error if none is taken, now or before.
func (e *Engine) Tell(ctx context.Context, req *monrov1.TellRequest) (*monrov1.TellResponse, error) {
	if err := checkTrialCount("results", len(req.GetResults())); err != nil {
		return nil, err
	}
	response := &monrov1.TellResponse{}
	return response, e.writeTrials(ctx, req.GetName(), func(s *shard, found *entry, now time.Time) error {
		succeeded := false
		for _, result := range req.GetResults() {
			open := len(found.ledger.open)
			outcome := found.tell(result)
			switch {
			case outcome.GetOutcome() == monrov1.Outcome_OUTCOME_COUNTED:
				found.updated = now.UnixNano()
				s.advanceHistory(found, 1, found.updated)
				e.counters.accepted.Add(1)
			case outcome.GetOutcome() == monrov1.Outcome_OUTCOME_DUPLICATE:
				e.counters.duplicate.Add(1)
			case outcome.GetReason() != monrov1.ErrorReason_ERROR_REASON_UNSPECIFIED:
				e.counters.refused[outcome.GetReason()].Add(1)
			}
			if len(found.ledger.open) < open {
				s.changed(found)
			}
			succeeded = succeeded || outcome.GetReason() == monrov1.ErrorReason_ERROR_REASON_UNSPECIFIED
			response.Outcomes = append(response.Outcomes, outcome)
		}
		if succeeded {
			return nil
		}
		first := response.Outcomes[0]
		return &fault.Error{Reason: fault.Reason(first.GetReason()), Message: first.GetMessage(), Detail: &monrov1.TellResponse{Outcomes: fitDetail(response.Outcomes)}}
	})
}

// Renew starts the leases of trials afresh.
func (e *Engine) Renew(ctx context.Context, req *monrov1.RenewRequest) (*monrov1.RenewResponse, error) {
	if err := checkTrialCount("ids", len(req.GetIds())); err != nil {
		return nil, err
	}
	response := &monrov1.RenewResponse{}
	return response, e.writeTrials(ctx, req.GetName(), func(_ *shard, found *entry, now time.Time) error {
		for _, id := range req.GetIds() {
			at, _, outcome := found.locate(id)
			if outcome == nil {
				found.ledger.open[at].renew(now)
				outcome = outcomeOf(id, monrov1.Outcome_OUTCOME_RENEWED, nil)
			}
			response.Outcomes = append(response.Outcomes, outcome)
		}
		return nil
	})
}

func checkTrialCount(field string, n int) error {
	if n == 0 || n > estimator.MaxOpenTrials {
		return fault.InvalidRequest.Errorf("%s has %d entries; want 1 to %d", field, n, estimator.MaxOpenTrials)
	}
	return nil
}

func (e *entry) tell(result *monrov1.Result) *monrov1.TrialOutcome {
	id := result.GetId()
	if measured := len(result.GetValues()) > 0; measured == (result.GetFailed() || result.GetAbandoned()) || result.GetFailed() && result.GetAbandoned() {
		return outcomeOf(id, monrov1.Outcome_OUTCOME_REFUSED, fault.InvalidRequest.Errorf("the result of trial %q must have exactly one of values, failed and abandoned", naming.Clip(id)))
	}
	at, told, outcome := e.locate(id)
	switch {
	case outcome == nil && result.GetAbandoned():
		e.ledger.abandon(at)
		fallthrough
	case outcome.GetOutcome() == monrov1.Outcome_OUTCOME_EXPIRED && result.GetAbandoned():
		return outcomeOf(id, monrov1.Outcome_OUTCOME_ABANDONED, nil)
	case outcome.GetOutcome() == monrov1.Outcome_OUTCOME_DUPLICATE && (told != record.HashResult(result.GetValues()) || result.GetAbandoned()):
		return outcomeOf(id, monrov1.Outcome_OUTCOME_CONFLICT, fault.TrialConflict.Errorf("trial %q has been told another result, which stands", id))
	case outcome != nil:
		return outcome
	}
	switch err := e.ledger.tell(at, result); {
	case errors.Is(err, estimator.ErrNotFinite), errors.Is(err, estimator.ErrTooLarge):
		return outcomeOf(id, monrov1.Outcome_OUTCOME_REFUSED, fault.ReasonOf(err).Errorf("trial %q stays open: %v. If its point gives no usable result, tell it as failed", id, err))
	case err != nil:
		return outcomeOf(id, monrov1.Outcome_OUTCOME_REFUSED, fault.ReasonOf(err).Errorf("trial %q stays open: %v", id, err))
	}
	return outcomeOf(id, monrov1.Outcome_OUTCOME_COUNTED, nil)
}

// locate returns the place of an open trial. For any other it returns an outcome,
// and the hash of its result if it was told.
func (e *entry) locate(id string) (at int, told uint32, outcome *monrov1.TrialOutcome) {
	head, tail, _ := strings.Cut(id, "-")
	incarnation, _ := strconv.ParseUint(head, incarnationBase, 64)
	number, _ := strconv.ParseUint(tail, 10, 64)
	if incarnation == e.ledger.issuer(number, e.incarnation) {
		if at, open := e.ledger.findOpen(number); open {
			return at, 0, nil
		}
		switch closed, known := e.ledger.findClosed(number); {
		case known && closed.result == record.Expired:
			return 0, 0, outcomeOf(id, monrov1.Outcome_OUTCOME_EXPIRED, fault.TrialExpired.Errorf("the lease of trial %q has ended; ask for a longer one, or renew it", id))
		case known:
			return 0, closed.result, outcomeOf(id, monrov1.Outcome_OUTCOME_DUPLICATE, nil)
		}
	} else if incarnation != 0 && incarnation == e.previous {
		return 0, 0, outcomeOf(id, monrov1.Outcome_OUTCOME_EXPIRED, fault.TrialExpired.Errorf("%q has been reset since trial %q was given out", e.name, naming.Clip(id)))
	}
	return 0, 0, outcomeOf(id, monrov1.Outcome_OUTCOME_UNKNOWN, fault.TrialUnknown.Errorf("%q has no trial %q on record; use an id that ask returned", e.name, naming.Clip(id)))
}

func outcomeOf(id string, outcome monrov1.Outcome, cause error) *monrov1.TrialOutcome {
	result := &monrov1.TrialOutcome{Id: naming.Clip(id), Outcome: outcome}
	if cause != nil {
		result.Reason, result.Message = fault.ReasonOf(cause).API(), cause.Error()
	}
	return result
}
