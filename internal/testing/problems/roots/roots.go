// Package roots holds noisy responses whose roots are known, for tests and benchmarks.
package roots

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/root"
	"github.com/monro/monro/estimator/sa"
)

// A Plant is one response to search.
type Plant struct {
	root.Problem
	// Measure fills y with the results at x, and reports whether there were any.
	Measure func(y, x []float64) bool
	Root    []float64
	// Limit is the least mean square distance from the root that n results allow, times n (Cramér and Rao).
	Limit float64
}

// A Family makes plants that differ in their starts and their noise.
type Family struct {
	Name string
	New  func(*rand.Rand) Plant
}

// Search tells n trials, picked at random from so many open ones. It stops early at divergence.
func (p Plant) Search(finder estimator.Experiment, n, open int, rng *rand.Rand) error {
	var pool []estimator.Trial
	y := make([]float64, finder.Width())
	for told := range n {
		for len(pool) < min(open, n-told) {
			trial, err := finder.Ask()
			if errors.Is(err, estimator.ErrDiverged) {
				return nil
			} else if err != nil {
				return err
			}
			pool = append(pool, trial)
		}
		i := rng.IntN(len(pool))
		trial := pool[i]
		pool = slices.Delete(pool, i, i+1)
		if err := p.answer(finder, trial, y); err != nil {
			return err
		}
	}
	return nil
}

func (p Plant) answer(finder estimator.Experiment, trial estimator.Trial, y []float64) error {
	for i, x := range trial.Point {
		if q := p.Parameters[i]; q.Min != nil && x < *q.Min || q.Max != nil && x > *q.Max {
			return fmt.Errorf("trial %d is at %v, outside the bounds", trial.ID, trial.Point)
		}
	}
	if !p.Measure(y, trial.Point) || estimator.CheckValues(y, len(y), estimator.MaxMagnitude) != nil {
		return finder.Fail(trial.ID)
	}
	return finder.Tell(trial.ID, y)
}

// Accuracy is how the default method did over many runs.
type Accuracy struct {
	// Ratio is the root mean square error over its limit, Median the same for the median run, and Worst for the worst.
	Ratio, Median, Worst float64
	// Coverage is the share of intervals that hold the root. A missing interval does not.
	Coverage float64
	// Noticed is the share of runs that ended with a notice.
	Noticed float64
}

// Assess searches so many plants of the family, each with n trials of which some are open at once.
func (f Family) Assess(runs, n, open int, rng *rand.Rand) (a Accuracy, err error) {
	squares := make([]float64, runs)
	share := 1 / float64(runs)
	for run := range runs {
		plant := f.New(rng)
		finder, err := root.New(plant.Problem, root.Settings{})
		if err != nil {
			return a, err
		}
		if err := plant.Search(finder, n, open, rng); err != nil {
			return a, err
		}
		e := finder.Estimate()
		squares[run] = squaredError(e, plant.Root) * float64(n) / plant.Limit
		a.Ratio += share * squares[run]
		a.Coverage += share * coverage(e, plant.Root)
		if len(e.Notices) > 0 {
			a.Noticed += share
		}
	}
	slices.Sort(squares)
	a.Ratio, a.Median, a.Worst = math.Sqrt(a.Ratio), math.Sqrt(squares[runs/2]), math.Sqrt(squares[runs-1])
	return a, nil
}

func squaredError(e estimator.Estimate, root []float64) (sum float64) {
	for i, c := range e.Components {
		if c.Value == nil {
			return math.Inf(1)
		}
		sum += (*c.Value - root[i]) * (*c.Value - root[i])
	}
	return sum
}

func coverage(e estimator.Estimate, root []float64) (share float64) {
	for i, c := range e.Components {
		if c.Bounded() && c.Covers(root[i]) {
			share += 1 / float64(len(root))
		}
	}
	return share
}

// anywhere returns d parameters without bounds, which start between -10 and 10.
func anywhere(d int, rng *rand.Rand) (p root.Problem) {
	for i := range d {
		p.Parameters = append(p.Parameters, sa.Parameter{Name: fmt.Sprint("x", i), Start: new(20*rng.Float64() - 10)})
	}
	return p
}
