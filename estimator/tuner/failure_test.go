package tuner_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/estimator/tuner"
	"github.com/monro/monro/internal/testing/problems/losses"
)

// failingWhere is the noisy bowl, but for the points that fail.
func failingWhere(bad func([]float64) bool, rng *rand.Rand) func([]float64) float64 {
	return func(x []float64) float64 {
		if bad(x) {
			return fails
		}
		return bowl(x) + 0.1*rng.NormFloat64()
	}
}

func TestFailingRegionsAreLeft(t *testing.T) {
	for name, tc := range map[string]struct {
		start float64
		bad   func([]float64) bool
	}{
		"beside the optimum":  {-4, func(x []float64) bool { return x[0] > 1.5 }},
		"around the start":    {4.5, func(x []float64) bool { return x[0]+x[1] > 2 }},
		"all but a small box": {-4, func(x []float64) bool { return max(math.Abs(x[0]-1), math.Abs(x[1]+1)) > 1.2 }},
	} {
		t.Run(name, func(t *testing.T) {
			eachMethod(t, func(t *testing.T, rng *rand.Rand, build func(...sa.Parameter) *tuner.Tuner) {
				for _, workers := range []losses.Workers{{}, {Open: 8, Lost: 0.1}} {
					truth.Between(t, "regret", nearlyWorst(func() float64 {
						return bowl(truth.Must(workers.Run(build(plane(tc.start, tc.start)...), failingWhere(tc.bad, rng), 1000, rng)))
					}), 0, 0.05)
				}
			})
		})
	}
}

func TestAnOptimumAtTheEdgeOfFailureIsApproachedFromTheSafeSide(t *testing.T) {
	rng := truth.Rand(t)
	for _, start := range [][]sa.Parameter{plane(-4, 4)[:1], plane(-4, 4)} {
		truth.Between(t, "the distance from the edge", median(func() float64 {
			loss := failingWhere(func(x []float64) bool { return x[0] > 0 }, rng)
			x := tune(newTuner(rng, tuner.Settings{}, start...), 2000, func(x []float64) float64 { return loss(append(x, -1)) })
			if x[0] > 0 {
				t.Errorf("the recommendation %v fails", x)
			}
			return -x[0]
		}), 0, 0.2)
	}
}

func TestRandomFailuresDoNotRuinTheScale(t *testing.T) {
	rng := truth.Rand(t)
	regret := func(share float64) float64 {
		return median(func() float64 {
			in := losses.Named("sphere-10").Draw(rng)
			e := newTuner(rng, tuner.Settings{}, in.Parameters()...)
			x := tune(e, 2000, func(x []float64) float64 {
				if rng.Float64() < share {
					return fails
				}
				return in.Observe(x)
			})
			truth.Near(t, "loss_scale", e.Estimate().Figures["loss_scale"], 1, 0.8)
			return in.Regret(x)
		})
	}
	// Only 64% of pairs are whole, and the pushes add 20% to 70% to their noise: a factor of 1.9 to 2.7.
	truth.Between(t, "regret with a fifth failing, over that with none", regret(0.2)/regret(0), 1, 5)
}

func TestAnOutageIsNoticedAndLosesNothing(t *testing.T) {
	eachMethod(t, func(t *testing.T, rng *rand.Rand, build func(...sa.Parameter) *tuner.Tuner) {
		for length := 100; length < 106; length++ { // ending at every place in a group
			e, loss := build(plane(4, 4)...), noisy(bowl, 0.1, rng)
			tune(e, 1000, loss)
			before := e.Estimate()
			tune(e, length, func([]float64) float64 { return fails })
			during := e.Estimate()
			if !during.Has(estimator.Failing) || during.Status != estimator.Unreliable || during.Figures["failed_trials"] != float64(length) {
				t.Errorf("the estimate is %+v; want unreliable and failing", during)
			}
			truth.Near(t, "loss_scale", during.Figures["loss_scale"]/before.Figures["loss_scale"], 1, 0.21)
			truth.Near(t, "regret", bowl(tune(e, 100, loss)), 0, 0.005)
			if after := e.Estimate(); after.Has(estimator.Failing) || after.Figures["step"] > before.Figures["step"] {
				t.Errorf("afterwards the estimate is %+v; want no failing, and no new start", after)
			}
		}
	})
}

func TestASearchStartsAfreshWhenItsOptimumFailsForGood(t *testing.T) {
	rng := truth.Rand(t)
	truth.Between(t, "regret", nearlyWorst(func() float64 {
		e := newTuner(rng, tuner.Settings{}, plane(0, 0)...)
		tune(e, 500, func(x []float64) float64 { return square(x[0]+4) + square(x[1]) + 0.1*rng.NormFloat64() })
		return bowl(tune(e, 1000, failingWhere(func(x []float64) bool { return x[0] < -1 }, rng)))
	}), 0, 0.01)
}
