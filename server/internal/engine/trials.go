package engine

import (
	"context"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/ledger"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/fault"
)

// writeTrials is a write to an experiment, after its overdue trials have expired.
func (e *Engine) writeTrials(ctx context.Context, name string, visit func(*shard, *entry, time.Time) error) error {
	return e.Shards.write(ctx, name, withEntry(name, func(s *shard, found *entry) error {
		if found.Ledger() == nil {
			return fault.WrongKind.Errorf("%q is a %s, which learns by observing, not by ask and tell", name, found.Kind())
		}
		s.expireTrials(found)
		return s.containPanic(found, found.Change(func() error { return visit(s, found, e.config.Now()) }))
	}))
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
func (e *Engine) Ask(ctx context.Context, name string, terms ledger.Terms) (given ledger.Listing, err error) {
	if err := terms.Check(); err != nil {
		return given, err
	}
	done, err := e.reserveOne(ctx, name)
	if err != nil {
		return given, err
	}
	// The ask's own wait covers this write, which is on the same shard.
	_, err = e.Shards.apply(ctx, name, func(s *shard) error {
		return s.instantiateFor(name, false, func(t *template.Template) bool { return !t.Observes() })
	})
	if done(); err != nil {
		return given, err
	}
	err = e.writeTrials(ctx, name, func(s *shard, found *entry, now time.Time) (err error) {
		trials, repeated := found.Ledger(), false
		if given, repeated = trials.Repeat(terms.RequestID, now); repeated {
			return nil
		}
		if err := e.meter.CheckGrowth(0, trials.Size(terms.Count)-trials.Size(0)); err != nil {
			return err
		}
		if given, err = trials.Ask(terms, now); err == nil {
			s.changed(found)
		}
		return err
	})
	return given, err
}

// OpenTrials lists an estimator's, of which a kind that learns by observing has none.
func (e *Engine) OpenTrials(name string) (ledger.Listing, error) {
	return view(e, name, func(s *shard, found *entry) (open ledger.Listing, _ error) {
		if s.expireTrials(found); found.Ledger() != nil {
			open = found.Ledger().Open()
		}
		return open, nil
	})
}

// Tell closes trials with their results, and returns what became of each.
func (e *Engine) Tell(ctx context.Context, name string, results []*monrov1.Result) (outcomes []*monrov1.TrialOutcome, err error) {
	err = e.writeTrials(ctx, name, func(s *shard, found *entry, now time.Time) error {
		for _, result := range results {
			open := found.Ledger().OpenCount()
			outcome := found.Tell(result, now.UnixNano())
			switch {
			case outcome.GetOutcome() == monrov1.Outcome_OUTCOME_COUNTED:
				s.histories.advance(found, 1, now.UnixNano())
				e.counters.Accepted.Add(1)
			case outcome.GetOutcome() == monrov1.Outcome_OUTCOME_DUPLICATE:
				e.counters.Duplicate.Add(1)
			case outcome.GetReason() != monrov1.ErrorReason_ERROR_REASON_UNSPECIFIED:
				e.counters.Refused[outcome.GetReason()].Add(1)
			}
			if outcomes = append(outcomes, outcome); found.Ledger().OpenCount() < open {
				s.changed(found)
			}
		}
		return nil
	})
	return outcomes, err
}

// Renew starts the leases of trials afresh, and returns what became of each.
func (e *Engine) Renew(ctx context.Context, name string, ids []string) (outcomes []*monrov1.TrialOutcome, err error) {
	err = e.writeTrials(ctx, name, func(_ *shard, found *entry, now time.Time) error {
		for _, id := range ids {
			outcomes = append(outcomes, found.Ledger().Renew(id, now))
		}
		return nil
	})
	return outcomes, err
}
