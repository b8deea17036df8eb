package ledger

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// Tell closes a trial with its result, or says why not. A repeat changes nothing.
func (l *Ledger) Tell(result *monrov1.Result) *monrov1.TrialOutcome {
	id := result.GetId()
	if measured := len(result.GetValues()) > 0; measured == (result.GetFailed() || result.GetAbandoned()) || result.GetFailed() && result.GetAbandoned() {
		return outcomeOf(id, monrov1.Outcome_OUTCOME_REFUSED, fault.InvalidRequest.Errorf("the result of trial %q must have exactly one of values, failed and abandoned", naming.Clip(id)))
	}
	at, told, outcome := l.locate(id)
	switch {
	case outcome == nil && result.GetAbandoned():
		l.abandon(at)
		fallthrough
	case outcome.GetOutcome() == monrov1.Outcome_OUTCOME_EXPIRED && result.GetAbandoned():
		return outcomeOf(id, monrov1.Outcome_OUTCOME_ABANDONED, nil)
	case outcome.GetOutcome() == monrov1.Outcome_OUTCOME_DUPLICATE && (told != record.HashResult(result.GetValues()) || result.GetAbandoned()):
		return outcomeOf(id, monrov1.Outcome_OUTCOME_CONFLICT, fault.TrialConflict.Errorf("trial %q has been told another result, which stands", id))
	case outcome != nil:
		return outcome
	}
	switch err := l.count(at, result); {
	case errors.Is(err, estimator.ErrNotFinite), errors.Is(err, estimator.ErrTooLarge):
		return outcomeOf(id, monrov1.Outcome_OUTCOME_REFUSED, fault.ReasonOf(err).Errorf("trial %q stays open: %v. If its point gives no usable result, tell it as failed", id, err))
	case err != nil:
		return outcomeOf(id, monrov1.Outcome_OUTCOME_REFUSED, fault.ReasonOf(err).Errorf("trial %q stays open: %v", id, err))
	}
	return outcomeOf(id, monrov1.Outcome_OUTCOME_COUNTED, nil)
}

// count gives the experiment the result of the open trial at place i.
func (l *Ledger) count(i int, result *monrov1.Result) (err error) {
	if id := l.trials.Open[i].ID; result.GetFailed() {
		err = l.experiment.Fail(id)
	} else {
		err = l.experiment.Tell(id, result.GetValues())
	}
	if err != nil {
		return err
	}
	l.close(i, record.HashResult(result.GetValues()))
	if l.latest = nil; !result.GetFailed() {
		l.latest = new(result.GetValues()[0])
	}
	return nil
}

// Renew starts the lease of an open trial afresh, or says why not.
func (l *Ledger) Renew(id string, now time.Time) *monrov1.TrialOutcome {
	at, _, outcome := l.locate(id)
	if outcome != nil {
		return outcome
	}
	l.renew(now, l.trials.Open[at])
	return outcomeOf(id, monrov1.Outcome_OUTCOME_RENEWED, nil)
}

// locate returns the place of an open trial. For any other it returns an outcome,
// and the hash of its result if it was told.
func (l *Ledger) locate(id string) (at int, told uint32, outcome *monrov1.TrialOutcome) {
	incarnation, number := parseID(id)
	if incarnation == l.issuer(number) {
		if at, open := slices.BinarySearchFunc(l.trials.Open, number, func(t record.Lease, id uint64) int { return cmp.Compare(t.ID, id) }); open {
			return at, 0, nil
		}
		switch closed, known := l.findClosed(number); {
		case known && closed.Result == record.Expired:
			return 0, 0, outcomeOf(id, monrov1.Outcome_OUTCOME_EXPIRED, fault.TrialExpired.Errorf("the lease of trial %q has ended; ask for a longer one, or renew it", id))
		case known:
			return 0, closed.Result, outcomeOf(id, monrov1.Outcome_OUTCOME_DUPLICATE, nil)
		}
	} else if incarnation != 0 && incarnation == l.owner.Previous {
		return 0, 0, outcomeOf(id, monrov1.Outcome_OUTCOME_EXPIRED, fault.TrialExpired.Errorf("%q has been reset since trial %q was given out", l.owner.Name, naming.Clip(id)))
	}
	return 0, 0, outcomeOf(id, monrov1.Outcome_OUTCOME_UNKNOWN, fault.TrialUnknown.Errorf("%q has no trial %q on record; use an id that ask returned", l.owner.Name, naming.Clip(id)))
}

func (l *Ledger) findClosed(id uint64) (record.ClosedTrial, bool) {
	for _, t := range slices.Backward(l.trials.Closed) {
		if t.ID == id {
			return t, true
		}
	}
	return record.ClosedTrial{}, false
}

func outcomeOf(id string, outcome monrov1.Outcome, cause error) *monrov1.TrialOutcome {
	result := &monrov1.TrialOutcome{Id: naming.Clip(id), Outcome: outcome}
	if cause != nil {
		result.Reason, result.Message = fault.ReasonOf(cause).API(), cause.Error()
	}
	return result
}
