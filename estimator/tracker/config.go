package tracker

import (
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/angle"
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
