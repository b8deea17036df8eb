// Package tracker follows the level of a drifting signal. By default it finds its
// own pace, in any units; a fixed step or half-life can be given instead.
package tracker

import (
	"math"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/angle"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
)

const levelLabel, trendLabel, nextLabel = "level", "trend", "next"

// The codes of notices that only a tracker gives.
const (
	// Skewed: the noise has one long tail, so the level need not be the mean.
	Skewed estimator.Code = "skewed"
	// WarmingUp: too little has been seen to judge the noise.
	WarmingUp estimator.Code = "warming_up"
	// Skipped: the latest reading was taken for a spike, which a report on change need not be.
	Skipped estimator.Code = "skipped"
)

// A Tracker estimates the present level of a signal from noisy readings.
type Tracker struct {
	// A constant step, if there is no other method. It lies here so that all is in one cache line.
	constant constant
	// more is nil while a constant step has seen no measured time.
	more *more
}

type more struct {
	method method
	wrap   float64
	held   bool
	audit  timing.Audit
}

type method interface {
	observe(y float64, at estimator.Time)
	// near is about the level, or 0 before the first reading.
	near() float64
	estimate(wait estimator.Wait) estimator.Estimate
	size() int
	code(c *codec.Codec, version uint64)
}

// New returns an empty tracker.
func New(config Config) (*Tracker, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	if config.HalfLife > 0 {
		config.Step = stepAfter(1 / config.HalfLife)
	}
	t := &Tracker{constant: constant{step: config.Step}}
	if config.Step > 0 && config.Wrap == 0 {
		return t, nil
	}
	t.more = &more{wrap: config.Wrap, held: config.Held}
	switch halfLife := config.HalfLifeDuration.Seconds(); {
	case halfLife > 0 && config.Held:
		t.more.method = &timedHold{halfLife: halfLife}
	case halfLife > 0:
		t.more.method = &timed{halfLife: halfLife}
	case config.Step == 0:
		t.more.method = newSelfTuning(config)
	}
	return t, nil
}

// method is nil for a constant step.
func (t *Tracker) method() method {
	if t.more == nil {
		return nil
	}
	return t.more.method
}

// limit is the largest size of an observation.
func (t *Tracker) limit() float64 {
	if _, ok := t.method().(*selfTuning); ok {
		return maxReading
	}
	return estimator.MaxMagnitude
}

// Width is 1.
func (t *Tracker) Width() int { return 1 }

// Add counts an observation that has no time.
func (t *Tracker) Add(y float64) error { return t.Observe([]float64{y}, estimator.Time{}) }

// Observe counts one observation. The default weighs it by its time if that was
// measured, a half-life in time always does, and the other paces never do.
func (t *Tracker) Observe(values []float64, at estimator.Time) error {
	if len(values) != 1 || !(math.Abs(values[0]) <= t.limit()) {
		return estimator.CheckValues(values, 1, t.limit())
	}
	if t.more == nil && !at.Measured {
		t.constant.observe(values[0])
	} else {
		t.observe(values[0], at)
	}
	return nil
}

// ObserveBatch counts values until one is refused.
func (t *Tracker) ObserveBatch(values []float64, at estimator.Time) (int, error) {
	values, err := estimator.CheckBatch(values, 1, t.limit())
	if !at.Measured && (t.more == nil || t.more.method == nil && t.more.wrap == 0) {
		t.constant.observeAll(values)
		return len(values), err
	}
	for _, y := range values {
		t.observe(y, at)
	}
	return len(values), err
}

func (t *Tracker) observe(y float64, at estimator.Time) {
	if t.more == nil {
		t.more = &more{}
	}
	m := t.more
	if at.Measured {
		m.audit.Observe(y, at)
	}
	if m.wrap > 0 {
		y = angle.Unwrap(y, t.near(), m.wrap)
	}
	if m.method == nil {
		t.constant.observe(y)
	} else {
		m.method.observe(y, at)
	}
}

// near is where an angle is unwrapped to. It leaves room for one more turn.
func (t *Tracker) near() float64 {
	if t.more.method == nil {
		return t.constant.level
	}
	return clamp(t.more.method.near(), -maxReading/2, maxReading/2)
}

// Interrupt ends the standing of a held value under a half-life, and otherwise does nothing.
func (t *Tracker) Interrupt(at estimator.Time) {
	if held, ok := t.method().(*timedHold); ok {
		held.add(held.hold.Interrupt(at))
	}
}

// Estimate has the component "level". The default adds "trend", unless that is
// turned off, and "next", the next reading. The trend is per second once two
// measured times have differed, and per observation until then.
func (t *Tracker) Estimate() estimator.Estimate { return t.EstimateAfter(estimator.Wait{}) }

// EstimateAfter is Estimate when nothing has arrived for a while. A held value has then
// stood for longer, and the default may find its sensor silent, or its last spike real.
func (t *Tracker) EstimateAfter(wait estimator.Wait) (e estimator.Estimate) {
	if t.method() == nil {
		e = t.constant.estimate()
	} else {
		e = t.method().estimate(wait)
	}
	m := t.more
	if m == nil {
		return e
	}
	for i := range e.Components {
		if m.wrap > 0 && e.Components[i].Label != trendLabel {
			angle.Wrap(&e.Components[i], m.wrap)
		}
	}
	if !m.held {
		m.audit.ReportOnChange(&e)
	}
	if m.audit.ReportUnit(&e); m.method == nil {
		m.audit.ReportOrder(&e)
	}
	return e
}

// Patience is how long the default waits before it calls its sensor silent. It is 0 until that is known, and for a fixed pace.
func (t *Tracker) Patience() time.Duration {
	if tuned, ok := t.method().(*selfTuning); ok {
		return tuned.silence.Patience()
	}
	return 0
}

func square(x float64) float64 { return x * x }

// clamp is faster than min and max, which allow for NaN and signed zeros.
func clamp(x, lo, hi float64) float64 {
	switch {
	case x < lo:
		return lo
	case x > hi:
		return hi
	}
	return x
}

func sign(x float64) float64 {
	switch {
	case x > 0:
		return 1
	case x < 0:
		return -1
	}
	return 0
}
