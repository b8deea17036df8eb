package filter

import (
	"fmt"

	"github.com/monro/monro/estimator"
)

// DefaultEpsilon is the usual Epsilon of the textbook methods, for signals of about unit size.
const DefaultEpsilon = 0.001

// Config describes a filter.
type Config struct {
	// Taps is the length of each channel's delay line.
	Taps int
	// Channels is the number of inputs. Zero means 1.
	Channels int
	// InitialWeights go channel by channel, each in order of delay. Nil means zeros.
	InitialWeights []float64
	// Method is the update rule. Nil means [Auto].
	Method Method
}

// A Method is the settings of one update rule: [Auto], [LMS], [NLMS],
// [SignSign], [AffineProjection] or [RLS].
type Method interface {
	check(weights int) error
	// rule starts from w, which it may keep.
	rule(w []float64, channels int) rule
}

func (c Config) check() error {
	if c.Taps < 1 || c.Taps > MaxWeights {
		return estimator.Invalid("taps", c.Taps, fmt.Sprint("1 to ", MaxWeights))
	}
	if most := MaxWeights / c.Taps; c.Channels < 1 || c.Channels > most {
		return estimator.Invalid("channels", c.Channels, fmt.Sprintf("1 to %d, for at most %d weights in all", most, MaxWeights))
	}
	if given, want := len(c.InitialWeights), c.Taps*c.Channels; given != 0 && given != want {
		return estimator.Invalid("initial_weights", fmt.Sprintf("a list of %d", given), fmt.Sprintf("%d, one per tap of each channel", want))
	}
	for i, w := range c.InitialWeights {
		if estimator.CheckValue(w, MaxMagnitude) != nil {
			return estimator.Invalid(fmt.Sprintf("initial_weights[%d]", i), w, fmt.Sprint("a size of at most ", MaxMagnitude))
		}
	}
	return c.Method.check(c.Taps * c.Channels)
}

// checkProjection checks the settings that NLMS and affine projection share.
func checkProjection(step, epsilon float64) error {
	switch {
	case !(step > 0 && step < 2):
		return estimator.Invalid("step", step, "a value between 0 and 2, such as 0.5")
	case !(epsilon >= 0 && epsilon <= MaxMagnitude):
		return estimator.Invalid("epsilon", epsilon, "0 or more, such as 0.001")
	}
	return nil
}

func checkLeakage(leakage float64) error {
	if leakage >= 0 && leakage < 1 {
		return nil
	}
	return estimator.Invalid("leakage", leakage, "0 or more and below 1, such as 0.0001")
}
