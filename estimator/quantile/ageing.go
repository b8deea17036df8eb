package quantile

import (
	"math"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
)

const (
	// fadePerMemory is the exponent by which a weight fades in one memory.
	fadePerMemory = 2
	// After an exponent of maxFade, no count of observations has any weight left.
	maxFade = 60
	// Times up to usualLateness memories old never set the clock back. Otherwise senders
	// that each deliver the same past minute would each make a minute pass.
	usualLateness = 2
)

// ageing is a memory in time. An observation of age s weighs exp(-2s/memory), which
// has the variance and the lag of a window of that length when observations come at a
// steady rate. It fades faster after a fall in that rate, and after a shift of the median.
type ageing struct {
	memory time.Duration
	// rate is the exponent by which a weight fades in a second.
	rate  float64
	fixed bool

	clock timing.Clock
	// latest is the time of an observation of age 0.
	latest int64
	epochs epochs
	shift  shift
}

func newAgeing(config Config) *ageing {
	return &ageing{memory: config.MemoryDuration, rate: fadePerMemory / config.MemoryDuration.Seconds(), fixed: config.FixedMemory}
}

// advance returns the seconds that have passed, or the observation's age as a negative number.
func (a *ageing) advance(at estimator.Time) float64 {
	if at == (estimator.Time{}) {
		return 0
	}
	if at.UnixNano < a.latest && a.clock.Started() {
		if age := timing.Seconds(at.UnixNano, a.latest); a.rate*age < usualLateness*fadePerMemory {
			return -age
		}
	}
	elapsed := a.clock.Advance(at)
	if elapsed >= 0 {
		a.latest = at.UnixNano
	}
	return elapsed
}

// addAt weighs y by its age.
func (t *Table) addAt(y float64, at estimator.Time) {
	a := t.ageing
	elapsed := a.advance(at)
	if elapsed > 0 {
		t.window.pass(elapsed)
		usual := a.rate * elapsed
		factor := t.fade(a.epochs.pass(usual) + a.shift.haste(usual))
		a.epochs.fade(factor)
		a.shift.recent *= factor
	}
	age, weight := max(-elapsed, 0), 1.0
	if age > 0 {
		weight = math.Exp(-min(a.rate*age, maxFade))
	}
	a.epochs.add(weight, a.rate*age)
	t.remember(y, weight, age)
	if !a.fixed && a.rate*age < epochFade {
		a.shift.observe(y, &t.knots)
	}
}

// fade shrinks all weights so far by an exponent, and returns that as a factor.
func (t *Table) fade(exponent float64) float64 {
	if exponent >= maxFade {
		t.forgetAll()
		return 0
	}
	growth := math.Exp(exponent)
	t.grow(growth)
	return 1 / growth
}

// Patience is the memory, if that is in time and values are not held, but at least 10 s. Otherwise it is 0.
func (t *Table) Patience() time.Duration {
	if t.ageing == nil || t.held != nil || t.count == 0 {
		return 0
	}
	return max(t.ageing.memory, timing.MinSilence)
}

func (a *ageing) code(c *codec.Codec) {
	a.clock.Code(c)
	c.Int(&a.latest)
	a.epochs.code(c)
	a.shift.code(c)
}
