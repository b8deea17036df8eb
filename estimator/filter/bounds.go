package filter

import (
	"math"

	"github.com/monro/monro/estimator"
)

const (
	// MaxWeights bounds the taps times the channels.
	MaxWeights = 16384
	// MaxMagnitude is the largest input, target or initial weight: a product of three is finite.
	MaxMagnitude = 1e100

	// maxWeightEnergy bounds w.w. It admits any initial weights, and keeps every output finite.
	maxWeightEnergy = 1e210
	// maxWeight is more than any count of steps that fit adds up to.
	maxWeight = 1e150
)

// fits reports whether that multiple of an input with this energy is within range.
func fits(multiple, energy float64) bool { return math.Abs(multiple)*math.Sqrt(energy) <= MaxMagnitude }

// inRange reports whether weights are finite, and safe to predict with.
func inRange(w []float64) bool { return dot(w, w) <= maxWeightEnergy }

// capped limits an output or an error, so that sums of its square are finite.
func capped(v float64) float64 {
	if math.Abs(v) > estimator.MaxMagnitude {
		return math.Copysign(estimator.MaxMagnitude, v)
	}
	return v
}

func square(v float64) float64 {
	v = capped(v)
	return v * v
}
