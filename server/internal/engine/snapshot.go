package engine

// A snapshot's state is a record, as in records.go, whose body is that of a
// stored state without the spec and the journal position.

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
)

func (e *entry) snapshot() (*monrov1.Snapshot, error) {
	state, err := record.Seal(nil, e.code)
	return &monrov1.Snapshot{Name: e.name, Spec: e.decodeSpec(), State: state}, err
}

// restore builds an entry from a snapshot, of which it trusts nothing.
func restore(ctx context.Context, snapshot *monrov1.Snapshot, now time.Time) (e *entry, err error) {
	err = guard(func() (err error) {
		if e, err = decodeSnapshot(snapshot); err != nil {
			return err
		}
		// The checks use up what they are tried on, so they get a copy.
		scratch, err := decodeSnapshot(snapshot)
		if err != nil {
			return err
		}
		if err := scratch.check(); err != nil || len(e.stranded) == 0 {
			return err
		}
		// As at a start, stranded observations are tried again, and kept if they fail.
		if err := scratch.countStranded(ctx); err != nil {
			e.quarantine = &quarantine{cause: err.Error(), strand: true}
		} else {
			e = scratch
		}
		return nil
	})
	switch {
	case ctx.Err() != nil:
		return nil, fault.Ended(ctx)
	case err == nil:
		e.startLedger(now)
		return e, nil
	case fault.ReasonOf(err) == fault.InvalidSpec:
		return nil, fault.InvalidSpec.Errorf("the spec of %q: %v", snapshot.GetName(), err)
	case errors.Is(err, codec.ErrDamaged), errors.Is(err, codec.ErrNewerFormat):
		return nil, fault.InvalidSnapshot.Errorf("the state of %q is %v", snapshot.GetName(), err)
	}
	return nil, fault.InvalidSnapshot.Errorf("the state of %q cannot be used: %v", snapshot.GetName(), err)
}

func decodeSnapshot(snapshot *monrov1.Snapshot) (*entry, error) {
	e, err := newEntry(snapshot.GetName(), snapshot.GetSpec())
	if err != nil {
		return nil, err
	}
	return e, record.Open(snapshot.GetState(), e.code)
}

// check refuses what decodes, but is nothing that a daemon could have saved. It closes open trials.
func (e *entry) check() error {
	switch {
	case e.incarnation == 0:
		return errors.New("it has no incarnation")
	case e.created < 0 || e.updated < 0 || !e.hasMeasured && e.measured != 0:
		return errors.New("its times are impossible")
	case e.observer == nil && len(e.stranded) > 0:
		return errors.New("it has stranded observations, but takes none")
	}
	err := e.stranded.Each(func(run *record.Run) error {
		count := len(run.Values) / e.width
		if count*e.width != len(run.Values) || len(run.Times) != 0 && len(run.Times) != count {
			return errors.New("its stranded observations do not fit its spec")
		}
		return nil
	})
	if err == nil {
		err = e.checkModel()
	}
	if err == nil && e.ledger != nil {
		err = e.ledger.Check()
	}
	return err
}

// checkModel makes sure that the model can be read, and saved.
func (e *entry) checkModel() error {
	if !finiteEstimate(e.model.Estimate()) {
		return errors.New("its estimate is not finite")
	}
	_, err := e.model.AppendBinary(nil)
	return err
}

func finiteEstimate(estimate estimator.Estimate) bool {
	finite := true
	see := func(figures map[string]float64, values ...*float64) {
		for _, figure := range figures {
			values = append(values, &figure)
		}
		for _, value := range values {
			finite = finite && (value == nil || math.Abs(*value) <= math.MaxFloat64)
		}
	}
	see(estimate.Figures)
	for _, c := range estimate.Components {
		see(c.Figures, c.Value, c.Last, c.Lower, c.Upper)
	}
	return finite
}

func (e *entry) countStranded(ctx context.Context) error {
	err := e.stranded.Each(func(run *record.Run) error {
		if _, err := e.observe(run.Values, run.Times, run.Arrival); err != nil {
			return err
		}
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	e.stranded = nil
	return guard(e.checkModel)
}
