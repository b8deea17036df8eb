package forecast

import (
	"math"

	"github.com/monro/monro/estimator"
)

// A Forecast is of one reading. Without an interval, Lower and Upper are infinite.
type Forecast struct{ Value, Lower, Upper float64 }

func around(value, halfWidth float64) Forecast {
	return Forecast{value, value - halfWidth, value + halfWidth}
}

// MovedTo returns the forecast with another value, and an interval that is stretched to hold that.
func (f Forecast) MovedTo(value float64) Forecast {
	return Forecast{value, min(f.Lower, value), max(f.Upper, value)}
}

// Bounded reports whether there is an interval.
func (f Forecast) Bounded() bool { return !math.IsInf(f.Upper, 1) }

// Next forecasts the next reading. There must have been one. Until it has an interval of its own, it has the tracker's.
func (f *Forecaster) Next() Forecast {
	switch {
	case !f.learning():
		return f.floored(around(f.outlook.Next, f.outlook.HalfWidth))
	case f.awaited.band.scale == 0:
		return f.floored(around(f.awaited.value, f.outlook.HalfWidth))
	}
	return f.floored(f.awaited.forecast())
}

// Ahead forecasts the reading at horizon i after the latest. There must have been one.
func (f *Forecaster) Ahead(i int) Forecast {
	if !f.learning() {
		return around(f.outlook.Level, math.Inf(1))
	}
	h := &f.horizons[i]
	g := h.guess(f)
	if !h.trusted(&g.guess) {
		return f.floored(around(g.value, math.Inf(1)))
	}
	return f.floored(g.forecast())
}

func (f *Forecaster) floored(x Forecast) Forecast {
	if f.outlook.NonNegative {
		if x.Value = max(x.Value, 0); x.Bounded() {
			x.Lower, x.Upper = max(x.Lower, 0), max(x.Upper, 0)
		}
	}
	return x
}

// Learnt is the count of readings in the latest outlook.
func (f *Forecaster) Learnt() uint64 { return f.outlook.Learnt }

// Timed reports whether the latest readings have had measured times.
func (f *Forecaster) Timed() bool { return f.timeline.patience > 0 }

// Spacing is the typical time between readings in seconds, by their arrivals if they have no times. It is 0 until time has passed.
func (f *Forecaster) Spacing() float64 { return f.timeline.spacing() }

// Vetted is the time of the latest reading, unless that leapt so far ahead that it awaits a second one. It is then the time before.
func (f *Forecaster) Vetted(at estimator.Time) estimator.Time {
	if f.timeline.doubting && at.UnixNano == f.timeline.doubted {
		at.UnixNano = f.timeline.now
	}
	return at
}

// TailProbability is the share of recent readings that were at least as surprising as the latest, if that could be judged.
func (f *Forecaster) TailProbability() (share float64, known bool) {
	return f.surprise.latest, f.surprise.count > 0
}

// Unusual is how many of the latest readings have been far from what was expected, or 0 if too few have.
func (f *Forecaster) Unusual() (readings int, expected float64) {
	return f.episode.readings(), f.episode.expected
}
