// Package sa has the settings that the textbook methods of stochastic approximation
// share: a schedule of steps, momentum, averaging, and the parameters of a search.
package sa

import (
	"math"

	"github.com/monro/monro/estimator"
)

// A Schedule gives step n, counted from 1, as Gain / (n + Offset)^Power.
//
// The iterate converges if the steps sum to infinity and their squares do not,
// which is 1/2 < Power <= 1 (Robbins and Monro 1951). Its average is efficient
// whatever the gain if also Power < 1 (Polyak and Juditsky 1992). Power 0 is a
// constant step.
type Schedule struct {
	Gain, Offset, Power float64
	Adaptation          Adaptation
}

// An Adaptation lets the directions seen so far shape the steps.
type Adaptation int

// The adaptations.
const (
	// Fixed follows the schedule alone.
	Fixed Adaptation = iota
	// Kesten advances n only when successive directions point apart, so steps stay
	// long while the answer is far (Kesten 1958; Delyon and Juditsky 1993 for vectors).
	Kesten
	// AdaGrad divides each coordinate's step by the root of its sum of squared
	// directions (Duchi, Hazan and Singer 2011). It is meant for Power 0.
	AdaGrad
)

// DefaultPower lies well inside the range in which averaging is efficient.
const DefaultPower = 2.0 / 3

const maxPower = 4

// At returns step n.
func (s Schedule) At(n uint64) float64 {
	return s.Gain / math.Pow(float64(n)+s.Offset, s.Power)
}

// Validate returns an [estimator.ConfigError] for a setting that is out of range.
func (s Schedule) Validate() error {
	switch {
	case !(s.Gain > 0 && s.Gain <= estimator.MaxMagnitude):
		return estimator.Invalid("gain", s.Gain, "a number above 0, such as 1 over the slope of the response")
	case !(s.Offset >= 0 && s.Offset <= estimator.MaxMagnitude):
		return estimator.Invalid("offset", s.Offset, "0 or more")
	case !(s.Power >= 0 && s.Power <= maxPower):
		return estimator.Invalid("power", s.Power, "a number from 0 to 4, such as 0.7")
	case s.Adaptation < Fixed || s.Adaptation > AdaGrad:
		return estimator.Invalid("adaptation", int(s.Adaptation), "kesten or adagrad")
	}
	return nil
}
