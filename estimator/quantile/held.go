package quantile

import (
	"math"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
)

// held keeps the standing value, which joins the table once it is known for how long it stood.
type held struct {
	value timing.Hold
	// timer is never interrupted, so it also times the stretches in which no value stands.
	timer timing.Hold
	// extremes are those of all values that have been the standing one.
	extremes extremes
	tilt     tilt
}

func (t *Table) hold(y float64, at estimator.Time) {
	_, elapsed := t.held.timer.Replace(0, at)
	before, stood := t.held.value.Replace(y, at)
	t.settle(before, stood, elapsed)
	standing, _ := t.held.value.Standing(estimator.Wait{})
	t.held.extremes.add(standing)
	if t.window != nil {
		t.window.present.add(standing)
	}
}

// Interrupt ends the hold of the latest value. It does nothing unless values are held.
func (t *Table) Interrupt(at estimator.Time) {
	if t.held == nil || t.count == 0 {
		return
	}
	_, elapsed := t.held.timer.Replace(0, at)
	before, stood := t.held.value.Interrupt(at)
	t.settle(before, stood, elapsed)
}

// settle lets some seconds elapse, for all or none of which y stood.
func (t *Table) settle(y, stood, elapsed float64) {
	if t.ageing != nil && elapsed > 0 {
		t.window.pass(elapsed)
		t.fade(t.ageing.rate * elapsed)
	}
	weight := stood
	switch {
	case stood == 0:
		return
	case t.ageing != nil:
		weight = -math.Expm1(-t.ageing.rate*stood) / t.ageing.rate // the integral of the fading while it stood
		t.remember(y, weight, 0)
	case t.forgetting != nil:
		t.track(y, stood)
	default:
		t.spread.Add(y, stood)
		t.accumulate(y, stood)
	}
	weight *= t.weight
	low, high := t.knots.shares(y)
	t.held.tilt.add(weight*weight, low, high)
}

// tilt is the factor that unequal holds put on the variance of a share, beyond the effective count.
func (t *Table) tilt(p float64) float64 {
	if t.held == nil {
		return 1
	}
	return t.held.tilt.factor(p)
}

// after returns the table as it would be if the standing value ended after a wait. It leaves t as it is.
func (t *Table) after(wait estimator.Wait) *Table {
	if t.held == nil {
		return t
	}
	y, stood := t.held.value.Standing(wait)
	if stood == 0 {
		return t
	}
	later := *t
	later.knots, later.held = t.knots.clone(), new(*t.held)
	if t.blocks != nil {
		later.blocks = new(*t.blocks)
		later.blocks.probes = slices.Clone(t.blocks.probes)
	} else {
		later.window = new(*t.window)
	}
	if t.forgetting != nil {
		later.forgetting = new(*t.forgetting)
	}
	later.settle(y, stood, stood)
	return &later
}

func (h *held) code(c *codec.Codec) {
	h.value.Code(c, MaxMagnitude)
	h.timer.Code(c, 0)
	h.extremes.code(c)
	h.tilt.code(c)
}
