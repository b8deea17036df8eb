package engine

import (
	"cmp"
	"context"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/ledger"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/fault"
)

const defaultLease = time.Hour

// writeTrials is writeEntry for an experiment, after its overdue trials have expired.
func (e *Engine) writeTrials(ctx context.Context, name string, visit func(*shard, *entry, time.Time) error) error {
	return e.writeEntry(ctx, name, func(s *shard, found *entry) error {
		if found.Ledger() == nil {
			return fault.WrongKind.Errorf("%q is a %s, which learns by observing, not by ask and tell", name, found.Kind())
		}
		s.expireTrials(found)
		return s.containPanic(found, found.Change(func() error { return visit(s, found, e.config.Now()) }))
	})
}

// expireTrials ends overdue leases when somebody looks, so that none needs a timer.
func (s *shard) expireTrials(e *entry) {
	if e.Ledger() == nil {
		return
	}
	_ = s.containPanic(e, e.Change(func() error { // a quarantine shows in what the caller does next
		if e.Ledger().Expire(s.env.config.Now()) {
			s.changed(e)
		}
		return nil
	}))
}

// Ask opens trials, or returns those that the same request opened.
func (e *Engine) Ask(ctx context.Context, req *monrov1.AskRequest) (*monrov1.AskResponse, error) {
	terms := ledger.Terms{Count: int(cmp.Or(req.GetCount(), 1)), Lease: defaultLease, RequestID: req.GetRequestId()}
	if req.GetLease() != nil {
		terms.Lease = req.GetLease().AsDuration()
	}
	if err := terms.Check(); err != nil {
		return nil, err
	}
	done, err := e.reserveOne(ctx, req.GetName())
	if err != nil {
		return nil, err
	}
	// The ask's own wait covers this write, which is on the same shard.
	_, err = e.Shards.apply(ctx, req.GetName(), func(s *shard) error {
		return s.instantiateFor(req.GetName(), func(t *template.Template) bool { return !t.Observes() })
	})
	if done(); err != nil {
		return nil, err
	}
	response := &monrov1.AskResponse{}
	return response, e.writeTrials(ctx, req.GetName(), func(s *shard, found *entry, now time.Time) (err error) {
		listing, repeated := found.Ledger().Repeat(terms.RequestID, now)
		if !repeated {
			if err := e.meter.CheckGrowth(0, found.Ledger().Size(terms.Count)-found.Ledger().Size(0)); err != nil {
				return err
			}
			if listing, err = found.Ledger().Ask(terms, now); err != nil {
				return err
			}
			s.changed(found)
		}
		response.Trials, response.Parameters, response.Lease = listing.Trials, listing.Parameters, durationpb.New(listing.Lease)
		return nil
	})
}

// ListTrials returns the open trials, of which a kind that learns by observing has none.
func (e *Engine) ListTrials(_ context.Context, req *monrov1.ListTrialsRequest) (*monrov1.ListTrialsResponse, error) {
	return view(e, req.GetName(), func(_ *shard, found *entry) *monrov1.ListTrialsResponse {
		if found.Ledger() == nil {
			return &monrov1.ListTrialsResponse{}
		}
		open := found.Ledger().Open()
		return &monrov1.ListTrialsResponse{Trials: open.Trials, Parameters: open.Parameters}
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
			open := found.Ledger().OpenCount()
			outcome := found.Tell(result, now.UnixNano())
			switch {
			case outcome.GetOutcome() == monrov1.Outcome_OUTCOME_COUNTED:
				s.histories.advance(found, 1, now.UnixNano())
				e.counters.accepted.Add(1)
			case outcome.GetOutcome() == monrov1.Outcome_OUTCOME_DUPLICATE:
				e.counters.duplicate.Add(1)
			case outcome.GetReason() != monrov1.ErrorReason_ERROR_REASON_UNSPECIFIED:
				e.counters.refused[outcome.GetReason()].Add(1)
			}
			if found.Ledger().OpenCount() < open {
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
			response.Outcomes = append(response.Outcomes, found.Ledger().Renew(id, now))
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
