package instance

import (
	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
)

// Observes reports whether the estimator learns by observing.
func (i *Instance) Observes() bool { return i.observer != nil }

// CheckObservable says why observations of this width would be refused, if they would.
func (i *Instance) CheckObservable(width int) error {
	switch {
	case i.observer == nil:
		return fault.WrongKind.Errorf("%q is a %s, which learns by ask and tell, not by observing", i.name, i.Kind())
	case i.width != width:
		return fault.WrongWidth.Errorf("an observation of %q is %d values, not %d", i.name, i.width, width)
	}
	return i.CheckQuarantine()
}

// Prefetch reads the memory behind the instance that an observation needs first. The result means nothing.
func (i *Instance) Prefetch() int {
	if i.observer == nil {
		return 0
	}
	return int(i.name[0]) + i.observer.Width()
}

// Observe counts observations until one is refused, and returns how many it counted. covers is that of their run. The error may be a [*Panic].
func (i *Instance) Observe(values []float64, times []int64, arrival int64, covers record.Extent) (counted int, err error) {
	defer catch(&err)
	at, meta := estimator.Time{UnixNano: arrival, Measured: len(times) > 0, Arrival: arrival}, &i.meta
	if batcher, ok := i.observer.(estimator.BatchObserver); ok && !at.Measured && len(values) > i.width {
		if counted, err = batcher.ObserveBatch(values, at); counted > 0 {
			meta.Updated = arrival
		}
		return counted, err
	}
	for ; len(values) > 0; values = values[i.width:] {
		var behindSince uint32
		if at.Measured {
			if at.UnixNano = times[counted]; covers == record.ItsTimes {
				behindSince, at.Overtaken = behind(meta, at.UnixNano, arrival)
			}
		}
		if err = i.observer.Observe(values[:i.width:i.width], at); err != nil {
			break
		}
		if at.Measured {
			meta.BehindSince = behindSince
			noteTime(meta, at.UnixNano, arrival)
		}
		meta.Updated = arrival
		counted++
	}
	return counted, err
}

// Filter counts a block of samples, whole or not at all. It returns the filter's outputs, and
// the samples as the observations that have the same effect. The error may be a [*Panic].
func (i *Instance) Filter(inputs, targets []float64, arrival int64) (outputs, observations []float64, err error) {
	filter, ok := i.model.(estimator.Filter)
	if !ok {
		return nil, nil, fault.WrongKind.Errorf("%q is a %s, not a filter", i.name, i.Kind())
	}
	if err := i.Change(func() (err error) {
		outputs, err = filter.Filter(inputs, targets)
		return err
	}); err != nil {
		return nil, nil, err
	}
	channels := i.width - 1
	observations = make([]float64, 0, i.width*len(outputs))
	for n, target := range targets {
		observations = append(append(observations, inputs[n*channels:(n+1)*channels]...), target)
	}
	i.meta.Updated = arrival
	return outputs, observations, nil
}

// SetFrozen holds a filter's weights still, or lets them adapt again.
func (i *Instance) SetFrozen(frozen bool) error {
	freezer, ok := i.model.(estimator.Freezer)
	if !ok {
		return fault.WrongKind.Errorf("%q is a %s; only a filter can be frozen and resumed", i.name, i.Kind())
	}
	err := i.CheckQuarantine()
	if err == nil {
		freezer.SetFrozen(frozen)
	}
	return err
}

// Tell is [ledger.Ledger.Tell], and notes the arrival of a result that counts.
func (i *Instance) Tell(result *monrov1.Result, arrival int64) *monrov1.TrialOutcome {
	outcome := i.ledger.Tell(result)
	if outcome.GetOutcome() == monrov1.Outcome_OUTCOME_COUNTED {
		i.meta.Updated = arrival
	}
	return outcome
}
