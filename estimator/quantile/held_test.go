package quantile_test

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/quantile"
)

// eachHeld runs a test without a memory, and with memories of 200 observations and of 200 usual holds.
func eachHeld(t *testing.T, usualHold time.Duration, test func(t *testing.T, start func(probabilities ...float64) *sender)) {
	for name, config := range map[string]quantile.Config{"all": {}, "memory": {Memory: memory}, "memory in time": {MemoryDuration: memory * usualHold}} {
		t.Run(name, func(t *testing.T) {
			test(t, func(probabilities ...float64) *sender {
				config.Held, config.Probabilities = true, probabilities
				return newSender(t, config)
			})
		})
	}
}

func TestABoilerIsMostlyOff(t *testing.T) {
	eachHeld(t, 90*time.Minute, func(t *testing.T, start func(...float64) *sender) {
		s := start(0.5, 0.9, 0.95)
		for range 80 {
			s.send(2000, 900)
			s.send(0, 9900)
		}
		e := s.EstimateAfter(estimator.Wait{Elapsed: 9900 * time.Second})
		if got := values(e); !slices.Equal(got, []float64{0, 0, 2000}) || len(e.Notices) > 0 {
			t.Errorf("the answers are %v, with the notices %v; want 0, 0 and 2000, and none", got, e.Notices)
		}
		truth.Near(t, "the standard deviation", e.Figures["standard_deviation"], 2000*math.Sqrt(11)/12, 5)
	})
}

func TestTheLastValueStandsUntilInterrupted(t *testing.T) {
	eachHeld(t, time.Second, func(t *testing.T, start func(...float64) *sender) {
		s := start(0.5)
		after := func(seconds time.Duration) float64 {
			return values(s.EstimateAfter(estimator.Wait{Elapsed: seconds * time.Second}))[0]
		}
		s.send(7, 10)
		truth.Near(t, "the median of one reading", s.first(), 7, 0)
		truth.Near(t, "and after a wait", after(5), 7, 0)
		s.send(3, 2)
		before := truth.Must(s.AppendBinary(nil))
		truth.Near(t, "the median after a short wait", after(8), 7, 0)
		truth.Near(t, "the median after a long wait", after(12), 3, 0)
		truth.Near(t, "the median after a month", after(3e6), 3, 0)
		if !bytes.Equal(before, truth.Must(s.AppendBinary(nil))) {
			t.Error("a query changed the state")
		}
		s.Interrupt(at(s.now))
		truth.Near(t, "the median after an interruption", after(100), 7, 0)
		s.now += 20
		s.send(5, 0)
		truth.Near(t, "the median after the next reading", s.first(), 7, 0)
	})
}

func TestHeldValuesAgeThroughAnInterruption(t *testing.T) {
	for _, outage := range []float64{600, 1e6} {
		s := newSender(t, quantile.Config{Probabilities: []float64{0.5}, Held: true, MemoryDuration: time.Minute})
		s.send(1, 100)
		s.Interrupt(at(s.now))
		s.now += outage
		s.steady(2, always(1), always(2))
		truth.Near(t, "the median", s.first(), 2, 0)
	}
}

func TestTheUnitOfTimeDoesNotMatter(t *testing.T) {
	answers := func(unit float64, config quantile.Config) (all []float64) {
		config.Held, config.Probabilities = true, []float64{0.3, 0.5}
		s, rng := newSender(t, config), truth.Rand(t)
		next, ticks := truth.AR(rng, 0.8), int64(0)
		for range 1000 {
			ticks += 1 + rng.Int64N(1e6) // so varied that rounding decides no tie
			if err := s.Observe([]float64{math.Round(10 * next())}, estimator.Time{UnixNano: at(0).UnixNano + ticks*int64(unit), Measured: true}); err != nil {
				t.Fatal(err)
			}
		}
		e := s.Estimate()
		for _, c := range e.Components {
			all = append(all, *c.Value, *c.Upper)
		}
		return append(all, e.Figures["effective_count"], e.Figures["dependence"], e.Figures["standard_deviation"])
	}
	for _, config := range []func(unit float64) quantile.Config{
		func(float64) quantile.Config { return quantile.Config{} },
		func(float64) quantile.Config { return quantile.Config{Memory: 500} },
		func(unit float64) quantile.Config {
			return quantile.Config{MemoryDuration: time.Duration(2.5e8 * unit)}
		},
	} {
		want := answers(1e3, config(1e3))
		for _, unit := range []float64{1, 3e6} {
			for i, got := range answers(unit, config(unit)) {
				truth.Near(t, fmt.Sprintf("with %+v, number %d", config(unit), i), got, want[i], 1e-6)
			}
		}
	}
}

func TestHeldIntervalsCover(t *testing.T) {
	truth.Slow(t)
	probabilities := []float64{0.1, 0.5, 0.9}
	eachHeld(t, time.Second, func(t *testing.T, start func(...float64) *sender) {
		rng := truth.Rand(t)
		for _, tc := range []struct {
			name        string
			coefficient float64
			hold        func(y float64) float64
			// Holds of exp(y) move a standard normal up by 1.
			shift float64
		}{
			{"independent", 0, func(float64) float64 { return rng.ExpFloat64() }, 0},
			{"correlated", 0.9, func(float64) float64 { return rng.ExpFloat64() }, 0},
			{"high values stand long", 0, func(y float64) float64 { return math.Exp(y - 0.5) }, 1},
		} {
			var covered truth.Rate
			for range 300 {
				s, next := start(probabilities...), truth.AR(rng, tc.coefficient)
				for range 1000 {
					y := next()
					s.send(y, tc.hold(y))
				}
				for i, c := range s.Estimate().Components {
					covered.Add(c.Covers(normal(probabilities[i]) + tc.shift))
				}
			}
			truth.Between(t, tc.name+": coverage", covered.Value(), 0.95-covered.Margin(0.95), 0.995)
		}
	})
}

func TestHeldValuesThatNeverStandAreNoticed(t *testing.T) {
	s := newSender(t, quantile.Config{Held: true})
	s.steady(100, always(0), truth.Rand(t).Float64)
	if e := s.Estimate(); e.Status != estimator.Unreliable || !e.Has(estimator.OutOfOrder) {
		t.Errorf("the estimate is %+v; want it unreliable, and out of order", e)
	}
}
