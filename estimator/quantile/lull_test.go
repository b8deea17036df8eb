package quantile_test

import (
	"math"
	"testing"

	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/quantile"
)

func TestAMemoryFilledInABusierTimeIsNoticed(t *testing.T) {
	const memory = 3000
	rng, s := truth.Rand(t), newSender(t, quantile.Config{Memory: memory})
	s.steady(2*memory, always(0.01), rng.NormFloat64)
	for _, c := range []struct {
		readings int
		want     bool
	}{{100, true}, {memory / 4, true}, {memory, false}} {
		s.steady(c.readings, func() float64 { return 10 * rng.ExpFloat64() }, rng.NormFloat64)
		if got := s.Estimate().Has(quantile.Lull); got != c.want {
			t.Errorf("after %d more slow readings, whether the notice is up is %v", c.readings, got)
		}
	}
}

func TestBurstsAndSharedTimestampsAreNoLull(t *testing.T) {
	rng := truth.Rand(t)
	for name, gap := range map[string]func() float64{
		"heavy-tailed gaps": func() float64 { return math.Exp(3 * rng.NormFloat64()) },
		"pairs":             func() float64 { return []float64{0.001, 60}[rng.IntN(2)] },
		"whole seconds":     func() float64 { return math.Floor(rng.Float64() + 0.02) },
	} {
		s := newSender(t, quantile.Config{Memory: 500})
		var noticed truth.Rate
		for range 400 {
			s.steady(50, gap, rng.NormFloat64)
			noticed.Add(s.Estimate().Has(quantile.Lull))
		}
		truth.Between(t, name, noticed.Value(), 0, 0.005)
	}
}
