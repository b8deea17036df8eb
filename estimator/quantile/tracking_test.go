package quantile_test

import (
	"math"
	"path"
	"slices"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/quantile"
	"github.com/monro/monro/internal/testing/datasets"
)

const memory = 200

func pinball(p, predicted, y float64) float64 { return max(p*(y-predicted), (p-1)*(y-predicted)) }

// pinballRatios divides the loss of predicting each value, by probability, by
// that of the exact quantile of the window before it.
func pinballRatios(t *testing.T, m method, data []float64) []float64 {
	probabilities := []float64{0.1, 0.5, 0.9, 0.99}
	o := m(quantileConfig(memory, probabilities...))
	e, window := truth.Feed(t, o, data[:memory]...), sorted(data[:memory])
	own, best := make([]float64, len(probabilities)), make([]float64, len(probabilities))
	for k, y := range data[memory:] {
		for i, p := range probabilities {
			own[i] += pinball(p, *e.Components[i].Value, y)
			best[i] += pinball(p, exact(window, p), y)
		}
		e = truth.Feed(t, o, y)
		window[slices.Index(window, data[k])] = y
		slices.Sort(window)
	}
	for i := range own {
		own[i] /= best[i]
	}
	return own
}

func TestTrackingRealSeries(t *testing.T) {
	eachMethod(t, func(t *testing.T, m method) {
		for _, name := range datasets.QuantileSeries {
			ratios := pinballRatios(t, m, datasets.Column(t, name, "value"))
			t.Logf("%s: pinball ratios %.3f", path.Base(name), ratios)
			truth.Between(t, "the worst of them", slices.Max(ratios), 0, 1.05)
		}
	})
}

func TestTrackingIntervalOnStillData(t *testing.T) {
	truth.Slow(t)
	probabilities := []float64{0.1, 0.5, 0.9}
	o, rng := table(quantileConfig(memory, probabilities...)), truth.Rand(t)
	var covered truth.Rate
	worth := 0.0
	const looks = 1000 // three memories apart, so all but independent
	for range looks {
		e := truth.Feed(t, o, lognormal.sample(rng, 3*memory)...)
		worth += e.Figures["effective_count"] / looks
		for i, p := range probabilities {
			covered.Add(e.Components[i].Covers(lognormal.quantile(p)))
		}
	}
	// The continuity correction makes the interval err on the wide side.
	truth.Between(t, "coverage", covered.Value(), 0.95-covered.Margin(0.95), 0.985)
	truth.Between(t, "mean effective count", worth, 0.95*memory, memory+0.01)
}

// catchUp is the number of observations until the median is within 1 of a new level.
func catchUp(t *testing.T, o estimator.Observer, level float64) float64 {
	rng := truth.Rand(t)
	for n := 1.0; n < 10_000; n++ {
		if e := truth.Feed(t, o, level+rng.NormFloat64()); math.Abs(*e.Components[0].Value-level) < 1 {
			return n
		}
	}
	return math.Inf(1)
}

func TestForgettingSpeedsUpAfterAJump(t *testing.T) {
	eachMethod(t, func(t *testing.T, m method) {
		after := func(fixed bool) float64 {
			o := m(quantile.Config{Probabilities: []float64{0.5}, Memory: 1000, FixedMemory: fixed})
			truth.Feed(t, o, truth.Draw(5000, truth.Rand(t).NormFloat64)...)
			return catchUp(t, o, 10)
		}
		fixed := after(true)
		truth.Between(t, "observations to catch up, with a fixed memory", fixed, 250, 1000)
		truth.Between(t, "and without", after(false), 1, fixed/2)
	})
}

// The compact method's scale sinks to the smallest float over a run of zeros. It
// grows by 1.3 a step, so 2,840 steps bring it back to 1.
func TestTrackingResumesAfterSilence(t *testing.T) {
	for name, tc := range map[string]struct {
		method method
		within float64
	}{"table": {table, memory}, "compact": {compact, 2840 + memory}} {
		o := tc.method(quantileConfig(memory, 0.5))
		truth.Feed(t, o, truth.Draw(1000, truth.Rand(t).NormFloat64)...)
		truth.Feed(t, o, make([]float64, 10_000)...)
		truth.Between(t, name+"'s observations to catch up", catchUp(t, o, 10), 1, tc.within)
	}
}

// Weights grow by a factor at each step, and are brought back long before they overflow.
func TestFixedMemoryIsExponentialWeighting(t *testing.T) {
	const short = 9
	o, rng := table(quantile.Config{Probabilities: []float64{0.5}, Memory: short, FixedMemory: true}), truth.Rand(t)
	var zeros, total float64
	for n := range 5000 {
		y := float64(rng.IntN(2))
		zeros, total = 0.8*zeros+1-y, 0.8*total+1
		e := truth.Feed(t, o, y)
		if got := *e.Components[0].Value; (got == 0) != (zeros/total >= 0.5) {
			t.Fatalf("after %d observations the median is %v, with %v of the weight on 0", n+1, got, zeros/total)
		}
	}
	truth.Near(t, "the effective count", o.Estimate().Figures["effective_count"], short, 1e-9)
}
