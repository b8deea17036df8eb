package tuner_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/tuner"
	"github.com/monro/monro/internal/pid"
	"github.com/monro/monro/internal/testing/problems/losses"
)

func TestRegret(t *testing.T) {
	for name, bar := range map[string]float64{"sphere-10": 0.035, "ellipsoid-10": 0.035, "skewed-10": 0.006, "pid-3": 0.003} {
		for workers, allowance := range map[losses.Workers]float64{{}: 1, {Open: 8, Lost: 0.1}: 2.5} {
			t.Run(fmt.Sprint(name, workers), func(t *testing.T) {
				truth.Slow(t)
				rng := truth.Rand(t)
				truth.Between(t, "median regret", median(func() float64 {
					in := losses.Named(name).Draw(rng)
					return in.Regret(truth.Must(workers.Run(newTuner(rng, tuner.Settings{}, in.Parameters()...), in.Observe, 2000, rng)))
				}), 0, allowance*bar)
			})
		}
	}
}

func TestMaxMoveKeepsAPlantStable(t *testing.T) {
	truth.Slow(t)
	rng, worst := truth.Rand(t), 0.0
	truth.Between(t, "median regret", median(func() float64 {
		in := losses.Named("pid-3").Draw(rng)
		return in.Regret(tune(newTuner(rng, tuner.Settings{MaxMove: 0.02}, in.Parameters()...), 2000, func(x []float64) float64 {
			loss := in.Observe(x)
			worst = max(worst, loss)
			return loss
		}))
	}), 0, 0.005)
	truth.Between(t, "worst loss over the start's", worst/pid.MeanLoss(pid.Start), 0, 2)
}

func TestMemoryFollowsADrift(t *testing.T) {
	rng := truth.Rand(t)
	regret := func(memory int) float64 {
		return median(func() float64 {
			var angle float64
			loss := func(x []float64) float64 { return square(x[0]-3*math.Cos(angle)) + square(x[1]-3*math.Sin(angle)) }
			return loss(tune(newTuner(rng, tuner.Settings{Memory: memory}, plane(0, 0)...), 3000, func(x []float64) float64 {
				angle += 0.001
				return loss(x) + 0.1*rng.NormFloat64()
			}))
		})
	}
	// The optimum moves 0.003 a trial, and the average should trail it by less than the memory.
	truth.Between(t, "regret with a memory of 120", regret(120), 0, square(0.003*120))
	truth.Between(t, "regret with none", regret(0), 1, math.Inf(1))
}

func TestMaximizingMirrorsMinimizing(t *testing.T) {
	for name, method := range methods {
		low, high := truth.Must(method(tuner.Problem{Parameters: plane(4, 4)})), truth.Must(method(tuner.Problem{Parameters: plane(4, 4), Maximize: true}))
		want, got := tune(low, 200, bowl), tune(high, 200, func(x []float64) float64 { return -bowl(x) })
		truth.Near(t, name+": the loss", bowl(got), bowl(want), 0)
		truth.Near(t, name+": center_loss", high.Estimate().Figures["center_loss"], -low.Estimate().Figures["center_loss"], 0)
	}
}

func TestAPlateauDoesNotFreezeTheAverage(t *testing.T) {
	rng := truth.Rand(t)
	truth.Between(t, "regret", nearlyWorst(func() float64 {
		e := newTuner(rng, tuner.Settings{}, plane(4, 4)...)
		tune(e, 6, bowl)
		tune(e, 200, func([]float64) float64 { return 7 })
		return bowl(tune(e, 3000, noisy(bowl, 0.1, rng)))
	}), 0, 0.01)
}

func BenchmarkAskAndTell(b *testing.B) {
	rng := truth.Rand(b)
	in := losses.Named("sphere-10").Draw(rng)
	e := newTuner(rng, tuner.Settings{}, in.Parameters()...)
	truth.Benchmark(b, func() {
		if err := e.Tell(truth.Must(e.Ask()).ID, []float64{rng.NormFloat64()}); err != nil {
			b.Fatal(err)
		}
	})
}
