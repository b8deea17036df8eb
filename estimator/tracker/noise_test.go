package tracker_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/tracker"
)

func correlated(coefficient float64) func(*rand.Rand) func() float64 {
	return func(rng *rand.Rand) func() float64 { return truth.AR(rng, coefficient) }
}

// noticed looks at each of many runs from reading from to reading 3,000, and returns how often each notice is up.
func noticed(t *testing.T, s signal, from int) (correlation, skew truth.Rate) {
	const runs, length, gap = 60, 3000, 50
	rng := truth.Rand(t)
	for range runs {
		_, readings := s.draw(rng, length)
		tr := selfTuning()
		for i := gap; i <= length; i += gap {
			if e := truth.Feed(t, tr, readings[i-gap:i]...); i >= from {
				correlation.Add(e.Has(estimator.Correlated))
				skew.Add(e.Has(tracker.Skewed))
			}
		}
	}
	return correlation, skew
}

func TestNoticesAreQuietOnGoodNoise(t *testing.T) {
	truth.Slow(t)
	none := independent(func(*rand.Rand) float64 { return 0 })
	for name, s := range map[string]signal{
		"constant":    {walk(0), normal},
		"walk 0.01":   {walk(0.01), normal},
		"walk 1":      {walk(1), normal},
		"walk 100":    {walk(100), normal},
		"jumps":       {jumps(10), normal},
		"ramp":        {ramp, normal},
		"sine":        {sine, normal},
		"spikes":      {slowWalk, spiky},
		"heavy tails": {slowWalk, student3},
		"parabola":    {func(_ *rand.Rand, i int) float64 { return float64(i) }, none},
	} {
		t.Run(name, func(t *testing.T) {
			correlation, skew := noticed(t, s, 0)
			truth.Between(t, "correlated", correlation.Value(), 0, 0.01)
			truth.Between(t, "skewed", skew.Value(), 0, 0.01)
		})
	}
}

func TestCorrelatedNoiseIsNoticed(t *testing.T) {
	truth.Slow(t)
	for name, coefficient := range map[string]float64{"0.5": 0.5, "0.7": 0.7, "0.9": 0.9} {
		t.Run(name, func(t *testing.T) {
			correlation, skew := noticed(t, signal{slowWalk, correlated(coefficient)}, 1000)
			truth.Between(t, "correlated", correlation.Value(), 0.75, 1)
			truth.Between(t, "skewed", skew.Value(), 0, 0.01)
		})
	}
}

func TestSkewedNoiseIsNoticed(t *testing.T) {
	truth.Slow(t)
	for name, s := range map[string]signal{
		"lognormal":   {slowWalk, independent(func(rng *rand.Rand) float64 { return math.Exp(rng.NormFloat64()) - math.Exp(0.5) })},
		"exponential": {slowWalk, independent(func(rng *rand.Rand) float64 { return 1 - rng.ExpFloat64() })},
		"rare events": {walk(0), independent(func(rng *rand.Rand) float64 { return math.Floor(rng.Float64()+0.1) - 0.1 })},
	} {
		t.Run(name, func(t *testing.T) {
			correlation, skew := noticed(t, s, 300)
			truth.Between(t, "skewed", skew.Value(), 0.9, 1)
			truth.Between(t, "correlated", correlation.Value(), 0, 0.01)
		})
	}
}

func TestWarmingUp(t *testing.T) {
	check := func(what string, e estimator.Estimate, want bool) {
		t.Helper()
		if e.Has(tracker.WarmingUp) != want || (e.Status == estimator.WarmingUp) != want || e.Components[0].Bounded() == want {
			t.Errorf("%s: the status is %v, with notices %v", what, e.Status, e.Notices)
		}
	}
	tr, stuck := selfTuning(), selfTuning()
	check("after 8 readings", truth.Feed(t, tr, truth.Draw(8, truth.Rand(t).NormFloat64)...), true)
	check("after 9", truth.Feed(t, tr, 0), false)
	check("with no change", truth.Feed(t, stuck, make([]float64, 100)...), true)
	check("after a change", truth.Feed(t, stuck, 1), false)
}
