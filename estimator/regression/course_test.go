package regression_test

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/regression"
)

func TestSGDDistrustsAFeatureThatTrends(t *testing.T) {
	rng := truth.Rand(t)
	for _, method := range []string{"linear sgd", "logistic sgd"} {
		config := methods[method]
		for name, c := range map[string]struct{ start, step, jitter float64 }{
			"seconds": {1.79e9, 60, 0}, "milliseconds": {1.79e12, 10, 0}, "counter": {0, 1, 0}, "countdown": {1e4, -1, 0}, "nearly in order": {0, 1, 0.1},
		} {
			for _, n := range []int{200, 3000} {
				for _, features := range []int{1, 4} {
					w, r := newWorld(rng, config.Logistic, 0, coefficients[:features+1]...), build(config, features)
					for i := range n {
						x := w.features()
						x[0] = float64(i)/float64(n) + c.jitter*rng.NormFloat64()
						row := w.row(x...)
						row[0] = c.start + c.step*float64(n)*row[0]
						add(t, r, row)
					}
					e := r.Estimate()
					if says(t, e, regression.Trending, `order of "x1",`, "default method", "shuffle"); e.Status != estimator.Unreliable {
						t.Errorf("%s, %s: the status is %v", method, name, e.Status)
					}
				}
			}
		}
	}
}

func TestShufflingCuresSortedRows(t *testing.T) {
	w := newWorld(truth.Rand(t), false, 0, 0.5, 1, 1)
	rows := w.rows(3000)
	for column := range 3 {
		slices.SortFunc(rows, func(a, b []float64) int { return cmp.Compare(a[column], b[column]) })
		says(t, fitted(t, methods["linear sgd"], rows).Estimate(), regression.Trending, "shuffle")
	}
	w.rng.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	r := fitted(t, methods["linear sgd"], rows)
	quiet(t, r.Estimate())
	finds(t, r, w)
}

func TestSGDIsRightOrSaysSoOnASlowCycle(t *testing.T) {
	const n = 10_000
	rng := truth.Rand(t)
	var misled truth.Rate
	for run := range 30 {
		w, r, phase := newWorld(rng, false, 0, 0.5, 1, -1), build(methods["linear sgd"], 2), 2*math.Pi*rng.Float64()
		w.noise = func([]float64) float64 { return rng.NormFloat64() / 10 }
		for i := range n {
			add(t, r, w.row(math.Sin(phase+2*math.Pi*float64((1+run%3)*i)/n), rng.NormFloat64()))
		}
		e := r.Estimate()
		misled.Add(e.Status == estimator.Ready && !e.Components[1].Covers(1))
	}
	truth.Between(t, "share ready and not covering", misled.Value(), 0, 0.05+misled.Margin(0.05))
}

func TestStationaryFeaturesDoNotTrend(t *testing.T) {
	truth.Slow(t)
	for _, method := range []string{"linear sgd", "logistic sgd"} {
		rng, config := truth.Rand(t), methods[method]
		var noticed truth.Rate
		for run := range 150 {
			c := []struct {
				ar float64
				n  int
			}{{0, 80}, {0, 500}, {0.5, 200}, {0.8, 500}, {0.95, 3000}}[run%5]
			noticed.Add(fitted(t, config, newWorld(rng, config.Logistic, c.ar, 0.5, 1, -1).rows(c.n)).Estimate().Has(regression.Trending))
		}
		truth.Between(t, method+" share noticed", noticed.Value(), 0, 0.005+noticed.Margin(0.005))
	}
}
