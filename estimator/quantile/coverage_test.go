package quantile_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/quantile"
)

// A survey looks at a table of a standard normal series, at intervals or afresh each time.
type survey struct {
	config      quantile.Config
	coefficient float64
	// A look comes after so many observations, at one a second on average.
	every, looks int
}

type findings struct {
	covered         [2]truth.Rate
	noticed, opened truth.Rate
	// width is that of the median's interval, over that of one that assumes independence.
	width float64
}

func (s survey) run(t *testing.T) (f findings) {
	rng := truth.Rand(t)
	s.config.Probabilities = []float64{0.5, 0.9}
	in, next := newSender(t, s.config), truth.AR(rng, s.coefficient)
	for range s.looks {
		if s.config.Memory == 0 && s.config.MemoryDuration == 0 {
			in, next = newSender(t, s.config), truth.AR(rng, s.coefficient)
		}
		if s.config.MemoryDuration == 0 {
			truth.Must(in.ObserveBatch(truth.Draw(s.every, next), estimator.Time{}))
		} else {
			in.steady(s.every, rng.ExpFloat64, next)
		}
		e := in.Estimate()
		for i, p := range s.config.Probabilities {
			f.covered[i].Add(e.Components[i].Covers(normal(p)))
		}
		f.noticed.Add(e.Has(estimator.Correlated))
		f.opened.Add(e.Has(quantile.OpenEnded))
		if s.coefficient == 0 {
			worth, weighted := e.Figures["effective_count"]
			if !weighted {
				worth = float64(e.Count)
			}
			margin := estimator.Z95*0.5/math.Sqrt(worth) + 0.5/worth
			ends := values(truth.Must(in.EstimateAt([]float64{0.5 - margin, 0.5 + margin})))
			f.width += (*e.Components[0].Upper - *e.Components[0].Lower) / (ends[1] - ends[0]) / float64(s.looks)
		}
	}
	return f
}

func (s survey) String() string {
	return fmt.Sprintf("AR %v, memory %d or %v, %d observations", s.coefficient, s.config.Memory, s.config.MemoryDuration, s.every)
}

func TestIntervalsHoldUnderCorrelation(t *testing.T) {
	truth.Slow(t)
	for _, s := range []survey{
		{quantile.Config{}, 0.99, 10_000, 1000},
		{quantile.Config{}, 0.9, 1000, 1000},
		{quantile.Config{Memory: 50}, 0.9, 100, 2000},
		{quantile.Config{Memory: memory}, 0.9, 400, 2000},
		{quantile.Config{Memory: 2000}, 0.9, 3000, 400},
		{quantile.Config{MemoryDuration: memory * time.Second}, 0.9, 400, 2000},
	} {
		t.Run(s.String(), func(t *testing.T) {
			f := s.run(t)
			for _, covered := range f.covered {
				truth.Between(t, "coverage", covered.Value(), 0.95-covered.Margin(0.95), 1)
			}
			truth.Between(t, "noticed", f.noticed.Value(), 0.99, 1)
		})
	}
}

func TestIndependentDataPayLittleForThat(t *testing.T) {
	truth.Slow(t)
	for _, s := range []survey{
		{quantile.Config{}, 0, 300, 500},
		{quantile.Config{}, 0, 10_000, 100},
		{quantile.Config{Memory: memory}, 0, 400, 1000},
		{quantile.Config{MemoryDuration: memory * time.Second}, 0, 400, 1000},
	} {
		t.Run(s.String(), func(t *testing.T) {
			f := s.run(t)
			truth.Between(t, "width", f.width, 0.999, 1.15)
			truth.Between(t, "false notices", f.noticed.Value(), 0, 0.02)
			truth.Between(t, "open ends", f.opened.Value(), 0, 0.02)
		})
	}
}

func TestAnEndThatCorrelationOpensIsNotWarmingUp(t *testing.T) {
	data := make([]float64, 2000)
	for i := range data {
		data[i] = float64(i)
	}
	for _, memory := range []int{0, 1000} {
		e := truth.Feed(t, table(quantile.Config{Probabilities: []float64{0.99}, Memory: memory, FixedMemory: memory > 0}), data...)
		if e.Status != estimator.Ready || e.Components[0].Upper != nil || !e.Has(quantile.OpenEnded) {
			t.Errorf("with memory %d: %+v; want ready, with an open end and its notice", memory, e)
		}
	}
	e := truth.Feed(t, table(quantileConfig(20, 0.999)), truth.Draw(20, truth.Rand(t).NormFloat64)...)
	if e.Status != estimator.Ready || e.Has(quantile.OpenEnded) {
		t.Errorf("with a short memory: %+v; want ready, and correlation not blamed", e)
	}
}
