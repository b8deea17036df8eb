package instance

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
)

func (i *Instance) stored() record.Estimator {
	stored := record.Estimator{Meta: &i.meta, Model: i.model}
	if i.ledger != nil {
		stored.Trials = i.ledger.Stored()
	}
	return stored
}

// AppendState adds the record of an instance that includes the journal's records before position.
func (i *Instance) AppendState(buffer []byte, position uint64) (_ []byte, err error) {
	defer catch(&err)
	return i.stored().AppendState(buffer, i.spec.Value().spec, position)
}

// Load undoes [Instance.AppendState].
func (build Builder) Load(name string, value []byte, now time.Time) (i *Instance, position uint64, err error) {
	defer catch(&err)
	position, err = record.ParseState(value, func(spec *monrov1.Spec) (_ record.Estimator, err error) {
		if i, err = build.New(name, spec); err != nil {
			return record.Estimator{}, err
		}
		return i.stored(), nil
	})
	if err == nil {
		i.startLedger(now)
	}
	return i, position, err
}

// Snapshot returns the instance as an export carries it.
func (i *Instance) Snapshot() (_ *monrov1.Snapshot, err error) {
	defer catch(&err)
	state, err := i.stored().AppendSnapshot(nil)
	return &monrov1.Snapshot{Name: i.name, Spec: i.Spec(), State: state}, err
}

// Restore undoes [Instance.Snapshot], but trusts nothing in it. [Instance.StartImported] must follow.
func (build Builder) Restore(ctx context.Context, snapshot *monrov1.Snapshot) (*Instance, error) {
	switch i, err := build.restore(ctx, snapshot); {
	case ctx.Err() != nil:
		return nil, fault.Ended(ctx)
	case err == nil:
		return i, nil
	case fault.ReasonOf(err) == fault.InvalidSpec:
		return nil, fault.InvalidSpec.Errorf("the spec of %q: %v", snapshot.GetName(), err)
	case errors.Is(err, record.ErrDamaged), errors.Is(err, record.ErrNewerFormat):
		return nil, fault.InvalidSnapshot.Errorf("the state of %q is %v", snapshot.GetName(), err)
	default:
		return nil, fault.InvalidSnapshot.Errorf("the state of %q cannot be used: %v", snapshot.GetName(), err)
	}
}

func (build Builder) restore(ctx context.Context, snapshot *monrov1.Snapshot) (_ *Instance, err error) {
	defer catch(&err)
	i, err := build.decode(snapshot)
	if err != nil {
		return nil, err
	}
	// The checks use up what they are tried on, so they get a copy.
	scratch, err := build.decode(snapshot)
	if err != nil {
		return nil, err
	}
	if err := scratch.check(); err != nil || len(i.meta.Unreplayed) == 0 {
		return i, err
	}
	// As at a start, the unreplayed observations are tried again, and kept if they fail.
	if err = scratch.CatchUp(ctx); err == nil {
		err = guard(scratch.checkModel)
	}
	if err == nil {
		return scratch, nil
	}
	i.quarantine = &Quarantine{Cause: err.Error(), HoldReplay: true}
	return i, nil
}

func (build Builder) decode(snapshot *monrov1.Snapshot) (*Instance, error) {
	i, err := build.New(snapshot.GetName(), snapshot.GetSpec())
	if err != nil {
		return nil, err
	}
	return i, i.stored().ParseSnapshot(snapshot.GetState())
}

// check refuses what decodes, but is nothing that a daemon could have saved. It closes open trials.
func (i *Instance) check() error {
	switch m := &i.meta; {
	case m.Incarnation == 0:
		return errors.New("it has no incarnation")
	case m.Created < 0 || m.Updated < 0 || !m.HasMeasured && m.Measured != 0 || m.HasMark && (!m.HasMeasured || m.Mark > m.Measured):
		return errors.New("its times are impossible")
	case i.observer == nil && len(m.Unreplayed) > 0:
		return errors.New("it holds observations for replay, but takes none")
	}
	err := i.meta.Unreplayed.Each(func(run *record.Run) error {
		if !i.fits(run) {
			return errors.New("the observations that it holds for replay do not fit its spec")
		}
		return nil
	})
	if err == nil {
		err = i.checkModel()
	}
	if err == nil && i.ledger != nil {
		err = i.ledger.Check()
	}
	return err
}

// checkModel makes sure that the model can be read, and saved.
func (i *Instance) checkModel() error {
	if !finiteEstimate(i.model.Estimate()) {
		return errors.New("its estimate is not finite")
	}
	_, err := i.model.AppendBinary(nil)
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
