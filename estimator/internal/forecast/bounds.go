package forecast

import (
	"math"

	"github.com/monro/monro/estimator/tracker"
)

const (
	// maxValue is beyond any reading. Levels, knots and corrections are kept within it.
	maxValue = 1e102
	// What is made of those then stays far within maxSize, and a sum of their products within maxSquare.
	maxSize, maxSquare = 1e110, 1e230
	// maxSingle keeps a ratio within the range of four bytes.
	maxSingle = 1e30
)

// confined cuts short what a tracker may extrapolate over a long gap.
func confined(o tracker.Outlook) tracker.Outlook {
	o.Level, o.Next = confine(o.Level), confine(o.Next)
	if !math.IsInf(o.HalfWidth, 1) {
		o.HalfWidth = confine(o.HalfWidth)
	}
	return o
}

func confine(x float64) float64 { return clamp(x, -maxValue, maxValue) }

// single is a number in some unit, or 0 if there is no unit.
func single(x, unit float64) float32 {
	if unit <= 0 {
		return 0
	}
	return float32(clamp(x/unit, -maxSingle, maxSingle))
}

// share is part over whole, within ±1, or 0 if there is no whole.
func share(part, whole float64) float64 {
	if whole <= 0 {
		return 0
	}
	return clamp(part/whole, -1, 1)
}

func clamp(x, lo, hi float64) float64 { return min(max(x, lo), hi) }
