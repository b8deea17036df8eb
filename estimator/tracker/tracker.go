// Package tracker follows the level of a drifting signal. By default it finds its
// own pace, in any units; a fixed step or half-life can be given instead.
package tracker

import (
	"math"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/angle"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	stateVersion = 1
	levelLabel   = "level"
)

// The codes of notices that only a tracker gives.
const (
	// Skewed: the noise has one long tail, so the level need not be the mean.
	Skewed estimator.Code = "skewed"
	// WarmingUp: too little has been seen to judge the noise.
	WarmingUp estimator.Code = "warming_up"
)

// Config chooses the method. The zero value tunes itself; at most one of Step,
// HalfLife and HalfLifeDuration fixes the pace instead.
type Config struct {
	// Step is the weight of each new observation.
	Step float64
	// HalfLife is the number of observations after which a weight has halved.
	HalfLife float64
	// HalfLifeDuration is the time after which a weight has halved.
	HalfLifeDuration time.Duration

	// KeepOutliers turns off the default's rule for spikes and jumps.
	KeepOutliers bool
	// NoTrend keeps the default from estimating and extrapolating a trend.
	NoTrend bool

	// Held says that a value stands until the next. It suits the default and a half-life in time.
	Held bool
	// Wrap is the period of an angle, such as 360. The level is then a direction from 0 up to Wrap.
	Wrap float64
}

func (c Config) validate() error {
	const onlyDefault = "it only without step, half_life and half_life_duration"
	paces := 0
	for _, v := range []float64{c.Step, c.HalfLife, float64(c.HalfLifeDuration)} {
		if v != 0 {
			paces++
		}
	}
	switch {
	case paces > 1:
		return estimator.Invalid("step", "set in more than one way", "only one of step, half_life and half_life_duration")
	case !(c.Step >= 0 && c.Step <= 1):
		return estimator.Invalid("step", c.Step, "a value above 0 and at most 1, such as 0.1")
	case !(c.HalfLife >= 0 && c.HalfLife <= estimator.MaxMagnitude):
		return estimator.Invalid("half_life", c.HalfLife, "a number of observations above 0")
	case c.HalfLifeDuration < 0:
		return estimator.Invalid("half_life_duration", c.HalfLifeDuration, "a time above 0")
	case paces > 0 && c.KeepOutliers:
		return estimator.Invalid("keep_outliers", true, onlyDefault)
	case paces > 0 && c.NoTrend:
		return estimator.Invalid("no_trend", true, onlyDefault)
	case c.Held && (c.Step > 0 || c.HalfLife > 0):
		return estimator.Invalid("readings.held", true, "it only without step and half_life, which count observations and not time; give half_life_duration, or no pace")
	}
	return angle.CheckTurn(c.Wrap)
}

// A Tracker estimates the present level of a signal from noisy readings.
type Tracker struct {
	// A constant step, if method is nil. It lies here so that all is in one cache line.
	constant constant
	method   method
}

type method interface {
	observe(y float64, at estimator.Time)
	estimate() estimator.Estimate
	size() int
	code(c *codec.Codec)
}

// New returns an empty tracker.
func New(config Config) (*Tracker, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	if config.HalfLife > 0 {
		config.Step = stepAfter(1 / config.HalfLife)
	}
	switch {
	case config.Step > 0:
		return &Tracker{constant: constant{step: config.Step}}, nil
	case config.HalfLifeDuration > 0:
		return &Tracker{method: &timed{halfLife: config.HalfLifeDuration.Seconds()}}, nil
	}
	return &Tracker{method: newSelfTuning(config)}, nil
}

// limit is the largest size of an observation.
func (t *Tracker) limit() float64 {
	if _, ok := t.method.(*selfTuning); ok {
		return maxReading
	}
	return estimator.MaxMagnitude
}

// Width is 1.
func (t *Tracker) Width() int { return 1 }

// Add counts an observation that has no time.
func (t *Tracker) Add(y float64) error { return t.Observe([]float64{y}, estimator.Time{}) }

// Observe counts one observation. The default looks at its time if that was
// measured, a half-life in time always does, and the other paces never do.
func (t *Tracker) Observe(values []float64, at estimator.Time) error {
	if len(values) != 1 || !(math.Abs(values[0]) <= t.limit()) {
		return estimator.CheckValues(values, 1, t.limit())
	}
	if t.method == nil {
		t.constant.observe(values[0])
	} else {
		t.method.observe(values[0], at)
	}
	return nil
}

// ObserveBatch counts values until one is refused.
func (t *Tracker) ObserveBatch(values []float64, at estimator.Time) (int, error) {
	values, err := estimator.CheckBatch(values, 1, t.limit())
	if t.method == nil {
		t.constant.observeAll(values)
		return len(values), err
	}
	for _, y := range values {
		t.method.observe(y, at)
	}
	return len(values), err
}

// Estimate has the component "level". The default adds "trend", unless that is
// turned off, and "next", the next reading. The trend is per second once two
// measured times have differed, and per observation until then.
func (t *Tracker) Estimate() estimator.Estimate {
	if t.method == nil {
		return t.constant.estimate()
	}
	return t.method.estimate()
}

// Size is about the most bytes that it will hold.
func (t *Tracker) Size() int {
	if t.method == nil {
		return heap.Of[Tracker](1)
	}
	return heap.Of[Tracker](1) + t.method.size()
}

// AppendBinary saves the state.
func (t *Tracker) AppendBinary(b []byte) ([]byte, error) {
	if t.method != nil {
		return codec.Append(b, t.code)
	}
	c := codec.Writer(b) // with no interface in the way, it is not allocated
	c.Version(stateVersion)
	t.constant.code(&c)
	return c.Buffer(), c.Err()
}

// UnmarshalBinary restores a saved state.
func (t *Tracker) UnmarshalBinary(data []byte) error { return codec.Read(data, t.code) }

func (t *Tracker) code(c *codec.Codec) {
	c.Version(stateVersion)
	if t.method == nil {
		t.constant.code(c)
	} else {
		t.method.code(c)
	}
}

func square(x float64) float64 { return x * x }

func clamp(x, lo, hi float64) float64 { return min(max(x, lo), hi) }

func sign(x float64) float64 {
	switch {
	case x > 0:
		return 1
	case x < 0:
		return -1
	}
	return 0
}

// gain is the step of a running mean that stops lengthening at memory values.
func gain(n, memory uint64) float64 { return 1 / float64(min(n, memory)) }
