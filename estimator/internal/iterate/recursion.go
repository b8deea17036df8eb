// Package iterate runs what package sa describes. A [Recursion] puts steps, momentum, projection
// on a box and averaging together; a method only has to turn an observation into a direction.
package iterate

import (
	"math"
	"slices"

	"github.com/monro/monro/estimator/sa"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// maxDirection keeps sums of directions, and of their products, finite.
const maxDirection = 100 * estimator.MaxMagnitude

// A Recursion is projected stochastic approximation,
//
//	x <- clamp(x + step(n) * direction),
//
// with an average of its iterates (Kushner and Yin 2003, chapters 5 and 11).
type Recursion struct {
	config  sa.Config
	box     Box
	x, next []float64
	stepper stepper
	average *Average
}

// NewRecursion returns a recursion that stands at start.
func NewRecursion(config sa.Config, start []float64, box Box) (*Recursion, error) {
	if err := config.Schedule.Validate(); err != nil {
		return nil, estimator.Within("schedule", err)
	}
	if err := config.Momentum.Validate(); err != nil {
		return nil, estimator.Within("momentum", err)
	}
	average, err := NewAverage(len(start), config.Averaging)
	if err != nil {
		return nil, err
	}
	return &Recursion{
		config: config, box: box, x: slices.Clone(start), next: make([]float64, len(start)),
		stepper: newStepper(config.Schedule, config.Momentum, len(start)), average: average,
	}, nil
}

// X returns the iterate, which is valid until the next move and must not be altered.
func (r *Recursion) X() []float64 { return r.x }

// Count is the number of moves made.
func (r *Recursion) Count() uint64 { return r.average.Count() }

// Step is the step that the next move will take, before AdaGrad and momentum.
func (r *Recursion) Step() float64 { return r.stepper.step(r.Count()) }

// Move takes one step along direction. If that would leave the range of
// [estimator.MaxMagnitude], it changes nothing and returns [estimator.ErrDiverged].
func (r *Recursion) Move(direction []float64) error {
	step := r.Step()
	for i, d := range direction {
		heading, _, _ := r.stepper.heading(i, d)
		r.next[i] = r.box.Clamp(i, r.x[i]+step*heading)
		if !(math.Abs(r.next[i]) <= estimator.MaxMagnitude && math.Abs(d) <= maxDirection) {
			return estimator.ErrDiverged
		}
	}
	r.stepper.learn(direction)
	r.MoveTo(r.next)
	return nil
}

// MoveTo makes x the next iterate, in place of a step.
func (r *Recursion) MoveTo(x []float64) {
	copy(r.x, x)
	r.average.Add(r.x)
}

// Estimate reports the average with its interval, and the last iterate beside it.
func (r *Recursion) Estimate(labels []string) estimator.Estimate {
	// Iterates are always correlated, so that is no news to report.
	e, _ := r.average.Estimate(labels)
	for i := range e.Components {
		c := &e.Components[i]
		if c.Value == nil {
			continue
		}
		*c.Value = r.box.Clamp(i, *c.Value) // rounding may take a mean past a bound
		if r.config.Averaging.Mode != sa.None {
			c.Last = new(r.x[i])
		}
		if c.Bounded() {
			*c.Lower, *c.Upper = r.box.Clamp(i, *c.Lower), r.box.Clamp(i, *c.Upper)
		}
	}
	e.Notices = r.config.Warnings()
	e.Figures = map[string]float64{"step": r.Step()}
	return e
}

// Size is about the most bytes that it will hold, without its box.
func (r *Recursion) Size() int {
	return heap.Of[Recursion](1) + 2*heap.Floats(len(r.x)) + r.stepper.size() + r.average.Size()
}

// Code saves or restores the state, for the estimator that holds the recursion.
func (r *Recursion) Code(c *codec.Codec) {
	c.AllWithin(maxSum, r.x)
	r.stepper.code(c)
	r.average.Code(c)
}
