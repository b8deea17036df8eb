// Package root finds the point at which a noisy response meets its target: the
// x with E[Y(x)] = target, scalar or vector.
package root

import (
	"fmt"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/sa"
)

const stateVersion = 1

// Problem says what is sought. A trial is told one value per parameter.
type Problem struct {
	Parameters []sa.Parameter
	// Target is the wanted mean of each told value. Default 0.
	Target []float64
}

// problem is a checked Problem.
type problem struct {
	sa.Space
	target []float64
}

func (p Problem) checked() (problem, error) {
	space, err := sa.NewSpace(p.Parameters)
	if err != nil {
		return problem{}, err
	}
	target := slices.Clone(p.Target)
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
	return problem{space, target}, nil
}

// Width is the number of parameters, which is also the number of values in a result.
func (p problem) Width() int { return len(p.Names) }
