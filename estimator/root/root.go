// Package root finds the point at which a noisy response meets its target: the
// x with E[Y(x)] = target, scalar or vector.
package root

import (
	"fmt"
	"math"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/sa"
)

const (
	stateVersion = 1
	// runaway is the distance from the start, in units of 1 + |start|, that counts as divergence.
	runaway = 1e12
	// farthest is how many first radii a search may span: enough for any physical unit.
	farthest = 1e30
)

// The codes of the notices that only a root finder gives.
const (
	// RareTarget: the results are 0 or 1, and the target is near one of them.
	RareTarget estimator.Code = "rare_target"
	// Curved: no linear model of the response holds over a distance that the noise lets one measure.
	Curved estimator.Code = "curved"
)

// Problem says what is sought. A trial is told one value per parameter.
type Problem struct {
	Parameters []sa.Parameter
	// Target is the wanted mean of each told value. Default 0.
	Target []float64
}

// problem is a checked Problem.
type problem struct {
	iterate.Space
	target []float64
}

func (p Problem) checked() (problem, error) {
	space, err := iterate.NewSpace(p.Parameters)
	if err != nil {
		return problem{}, err
	}
	for i, parameter := range p.Parameters {
		if parameter.Integer {
			return problem{}, estimator.Invalid(fmt.Sprintf("parameters[%d].integer", i), true, "it unset, since a root is a real number; round the point when you measure")
		}
		if parameter.Log {
			return problem{}, estimator.Invalid(fmt.Sprintf("parameters[%d].log", i), true, "it unset; to search by ratios, make the logarithm the parameter")
		}
	}
	target := p.Target
	if len(target) == 0 {
		target = make([]float64, len(space.Names))
	}
	if len(target) != len(space.Names) {
		return problem{}, estimator.Invalid("target", fmt.Sprint(len(target), " long"), fmt.Sprint("one value per parameter, so ", len(space.Names)))
	}
	for i, v := range target {
		if estimator.CheckValue(v, estimator.MaxMagnitude) != nil {
			return problem{}, estimator.Invalid(fmt.Sprintf("target[%d]", i), v, "a finite number of size at most 1e150")
		}
	}
	return problem{space, slices.Clone(target)}, nil
}

// Width is the number of parameters, which is also the number of values in a result.
func (p problem) Width() int { return len(p.Names) }

// clamp returns the value nearest to v that parameter i may take.
func (p problem) clamp(i int, v float64) float64 { return p.Clamp(i, clip(v, estimator.MaxMagnitude)) }

func (p problem) atBound(i int, v float64) bool { return v <= p.Min[i] || v >= p.Max[i] }

func (p problem) bounded(i int) bool { return !math.IsInf(p.Max[i]-p.Min[i], 0) }

// radius is how far the first probes of parameter i lie from x.
func (p problem) radius(i int, x float64) float64 {
	if p.bounded(i) {
		return (p.Max[i] - p.Min[i]) / 16
	}
	return max(math.Abs(x), 1) / 8
}

// set gives component i a value and an interval, both within the bounds.
func (p problem) set(e *estimator.Estimate, i int, value, halfWidth float64) {
	c := &e.Components[i]
	if c.Set(p.clamp(i, value), halfWidth); c.Bounded() {
		*c.Lower, *c.Upper = p.Clamp(i, *c.Lower), p.Clamp(i, *c.Upper)
	}
}

func (p problem) noteBound(e *estimator.Estimate, i int) {
	e.Distrust(estimator.AtBound, fmt.Sprintf("The root lies at a bound of %q, or beyond it. Widen the bounds, or change the target.", p.Names[i]))
}

// clip limits the size of v. It takes NaN, the quotient of two zeros, for 0.
func clip(v, limit float64) float64 {
	if math.IsNaN(v) {
		return 0
	}
	return between(v, -limit, limit)
}

func between(v, lo, hi float64) float64 { return min(max(v, lo), hi) }
