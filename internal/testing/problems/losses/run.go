package losses

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/monro/monro/estimator"
)

// Workers say how trials are run. The zero value runs one at a time.
type Workers struct {
	// Open trials are kept running, and a random one ends next.
	Open int
	// Lost is the share of trials that are never told. They count against the budget.
	Lost float64
}

// Run spends a budget of trials and returns the recommendation. An infinite loss is told as a failure.
func (w Workers) Run(e estimator.Experiment, observe func([]float64) float64, budget int, rng *rand.Rand) ([]float64, error) {
	var open []estimator.Trial
	for left := budget; left > 0; left-- {
		for len(open) < min(max(w.Open, 1), left) {
			trial, err := e.Ask()
			if err != nil {
				return nil, err
			}
			open = append(open, trial)
		}
		i := rng.IntN(len(open))
		if err := w.finish(e, open[i], observe, rng); err != nil {
			return nil, err
		}
		open = slices.Delete(open, i, i+1)
	}
	var values []float64
	for _, c := range e.Estimate().Components {
		values = append(values, *c.Value)
	}
	return values, nil
}

func (w Workers) finish(e estimator.Experiment, trial estimator.Trial, observe func([]float64) float64, rng *rand.Rand) error {
	if rng.Float64() < w.Lost {
		return e.Abandon(trial.ID)
	}
	if loss := observe(trial.Point); !math.IsInf(loss, 0) {
		return e.Tell(trial.ID, []float64{loss})
	}
	return e.Fail(trial.ID)
}

// Median is the middle of an odd number of values, or the upper middle of an even number.
func Median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
