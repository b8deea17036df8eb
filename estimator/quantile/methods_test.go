package quantile_test

import (
	"math"
	"slices"
	"sort"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/quantile"
)

var sevenProbabilities = []float64{0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999}

type method func(quantile.Config) estimator.Observer

func table(c quantile.Config) estimator.Observer { return truth.Must(quantile.NewTable(c)) }

func compact(c quantile.Config) estimator.Observer { return truth.Must(quantile.NewCompact(c)) }

func quantileConfig(memory int, probabilities ...float64) quantile.Config {
	return quantile.Config{Probabilities: probabilities, Memory: memory}
}

func eachMethod(t *testing.T, test func(*testing.T, method)) {
	t.Run("table", func(t *testing.T) { test(t, table) })
	t.Run("compact", func(t *testing.T) { test(t, compact) })
}

// of estimates quantiles of all the data.
func (m method) of(t *testing.T, data []float64, probabilities ...float64) estimator.Estimate {
	t.Helper()
	return truth.Feed(t, m(quantileConfig(0, probabilities...)), data...)
}

func values(e estimator.Estimate) (all []float64) {
	for _, c := range e.Components {
		all = append(all, *c.Value)
	}
	return all
}

func sorted(data []float64) []float64 {
	data = slices.Clone(data)
	slices.Sort(data)
	return data
}

// exact is the sample quantile of ascending data.
func exact(ascending []float64, p float64) float64 {
	return ascending[int(math.Ceil(float64(len(ascending))*p-1e-9))-1]
}

// rankError is the worst distance, in percentile points, from a probability to
// the ranks that its answer holds in the data.
func rankError(data, probabilities []float64, e estimator.Estimate) (worst float64) {
	data = sorted(data)
	n := float64(len(data))
	for i, v := range values(e) {
		below := float64(sort.SearchFloat64s(data, v)) / n
		atOrBelow := float64(sort.SearchFloat64s(data, math.Nextafter(v, math.Inf(1)))) / n
		worst = max(worst, below-probabilities[i], probabilities[i]-atOrBelow)
	}
	return 100 * worst
}
