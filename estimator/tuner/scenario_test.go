package tuner_test

// Faults that users of other optimisers have reported.

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/estimator/tuner"
	"github.com/monro/monro/internal/testing/problems/losses"
)

func TestAnOptimumBeyondABoundGivesTheBound(t *testing.T) {
	eachMethod(t, func(t *testing.T, _ *rand.Rand, build func(...sa.Parameter) *tuner.Tuner) {
		e := build(parameter("x", -5, 0, 5))
		x := tune(e, 500, func(x []float64) float64 {
			truth.Near(t, "a trial", x[0], 0, 5)
			return square(x[0] - 6)
		})
		truth.Near(t, "the answer", x[0], 5, 1e-3)
		if got := e.Estimate(); !got.Has(estimator.AtBound) || got.Status != estimator.Ready {
			t.Errorf("the status is %v, with the notices %v; want ready and at_bound", got.Status, got.Notices)
		}
	})
}

func TestAnExactLossIsNotTrappedAtABound(t *testing.T) {
	rng := truth.Rand(t)
	for range runs {
		e := newTuner(rng, tuner.Settings{Memory: 60}, parameter("x", -5, 0, 5))
		tune(e, 300, func(x []float64) float64 { return square(x[0] - 6) })
		truth.Near(t, "the answer", tune(e, 600, func(x []float64) float64 { return square(x[0] - 3) })[0], 3, 0.05)
	}
}

func TestTheUnitsOfTheLossDoNotMatter(t *testing.T) {
	asks := func(factor, shift float64) (all []float64) {
		rng := truth.Rand(t)
		tune(newTuner(rng, tuner.Settings{}, plane(4, 4)...), 500, func(x []float64) float64 {
			all = append(all, x...)
			return factor*(bowl(x)+rng.NormFloat64()) + shift
		})
		return all
	}
	want := asks(1, 0)
	for _, units := range [][2]float64{{1e4, 0}, {1e-200, 0}, {1e140, 0}, {1, 1000}} {
		for i, got := range asks(units[0], units[1]) {
			truth.Near(t, fmt.Sprint("a trial in the units ", units), got, want[i], 1e-8)
		}
	}
}

func TestTheFiguresShowWhatWasLearnt(t *testing.T) {
	rng := truth.Rand(t)
	e := newTuner(rng, tuner.Settings{}, plane(4, 4)...)
	truth.Near(t, "the first probe", e.Estimate().Components[0].Figures["probe"], 0.8, 1e-9)
	loss := noisy(func(x []float64) float64 { return 100 + bowl(x) + 99*square(x[1]+1) }, 1, rng)
	tune(e, 50, loss)
	early := e.Estimate()
	for _, v := range []float64{early.Figures["step"], early.Figures["loss_scale"], early.Figures["center_loss"], early.Components[1].Figures["probe"]} {
		truth.Between(t, "a figure after 50 trials", v, 1e-3, 1e4)
	}
	tune(e, 4000, loss)
	late := e.Estimate()
	// Half the difference of two unit normals has a mean size of 1/√π.
	truth.Between(t, "loss_scale", late.Figures["loss_scale"], 0.4/math.SqrtPi, 2/math.SqrtPi)
	truth.Near(t, "center_loss", late.Figures["center_loss"], 100, 4/math.Sqrt(8))
	truth.Between(t, "the fall in the step", early.Figures["step"]/late.Figures["step"], 5, 20)
	truth.Between(t, "the ratio of the probes, for curvatures of 1 and 100", late.Components[0].Figures["probe"]/late.Components[1].Figures["probe"], 3, 30)
	if early.Status != estimator.WarmingUp || late.Status != estimator.Ready || len(late.Notices) > 0 {
		t.Errorf("the status went from %v to %v, with the notices %v", early.Status, late.Status, late.Notices)
	}
}

func TestASteepLossNeedsNoSettings(t *testing.T) {
	rng := truth.Rand(t)
	for range runs {
		x := tune(newTuner(rng, tuner.Settings{}, parameter("x", 0, 0.9, 1)), 1000, noisy(func(x []float64) float64 { return 1000 * square(x[0]-0.3) }, 1, rng))
		truth.Near(t, "the answer", x[0], 0.3, 0.005)
	}
}

func TestProbesGrowOnAWeakSignal(t *testing.T) {
	rng := truth.Rand(t)
	truth.Between(t, "the mean probe over the first", median(func() (ratio float64) {
		in := losses.Named("winloss-8").Draw(rng)
		e := newTuner(rng, tuner.Settings{}, in.Parameters()...)
		tune(e, 500, in.Observe)
		for _, c := range e.Estimate().Components {
			ratio += c.Figures["probe"] / 0.8 / 8
		}
		return ratio
	}), 1.4, 2)
}

func TestNoSignal(t *testing.T) {
	truth.Slow(t)
	rate := func(t *testing.T, name string, budget int, flat bool) float64 {
		rng := truth.Rand(t)
		var noticed truth.Rate
		for range 100 {
			in := losses.Named(name).Draw(rng)
			if flat {
				in.Observe = func([]float64) float64 { return rng.NormFloat64() }
			}
			e := newTuner(rng, tuner.Settings{}, in.Parameters()...)
			tune(e, budget, in.Observe)
			noticed.Add(e.Estimate().Has(estimator.NoSignal))
		}
		return noticed.Value()
	}
	// Between the sides of even the widest pair, the cosine curves by less than its noise.
	for name, falseAlarms := range map[string]float64{"cosine-1": 0.35, "sphere-2": 0.1, "sphere-10": 0.1, "edge-6": 0.1} {
		for _, budget := range []int{200, 1000} {
			t.Run(fmt.Sprint(name, "/", budget), func(t *testing.T) {
				truth.Between(t, "noticed on pure noise", rate(t, name, budget, true), 0.9, 1)
				truth.Between(t, "noticed on the loss", rate(t, name, budget, false), 0, falseAlarms)
			})
		}
	}
}

func TestAConstantLossIsNoSignal(t *testing.T) {
	eachMethod(t, func(t *testing.T, _ *rand.Rand, build func(...sa.Parameter) *tuner.Tuner) {
		e := build(plane(2, 3)...)
		truth.Near(t, "the answer", tune(e, 50, func([]float64) float64 { return 7 })[1], 3, 0)
		if got := e.Estimate(); !got.Has(estimator.NoSignal) || got.Status != estimator.Unreliable {
			t.Errorf("the status is %v, with the notices %v; want unreliable and no_signal", got.Status, got.Notices)
		}
	})
}

func TestWorkersOfUnequalSpeedLeaveCornersAndEdges(t *testing.T) {
	truth.Slow(t)
	rng := truth.Rand(t)
	for _, name := range []string{"corner-10", "near-edge-4"} {
		// A regret of 0.03 is about a thousandth of the start's.
		truth.Between(t, name, median(func() float64 {
			in := losses.Named(name).Draw(rng)
			e := newTuner(rng, tuner.Settings{}, in.Parameters()...)
			var held [8]estimator.Trial
			for tick := 0; tick < 1000; tick++ {
				for w, trial := range held {
					if tick%(1<<w) != 0 { // each worker is half as fast as the one before
						continue
					}
					if trial.ID != 0 {
						tell(t, e, trial, in.Observe(trial.Point))
					}
					held[w] = truth.Must(e.Ask())
				}
			}
			return in.Regret(tune(e, 1, in.Observe))
		}), 0, 0.03)
	}
}

func TestTheRecommendationBeatsTheLuckiestTrial(t *testing.T) {
	rng := truth.Rand(t)
	truth.Between(t, "regret over that of the best trial", median(func() float64 {
		in := losses.Named("sphere-2").Draw(rng)
		lowest, luckiest := math.Inf(1), in.Start
		x := tune(newTuner(rng, tuner.Settings{}, in.Parameters()...), 1000, func(x []float64) float64 {
			loss := in.Observe(x)
			if loss < lowest {
				lowest, luckiest = loss, x
			}
			return loss
		})
		return in.Regret(x) / in.Regret(luckiest)
	}), 0, 0.1)
}

func TestParallelTrialsDiffer(t *testing.T) {
	for d := 1; d <= 2; d++ {
		e, seen := newTuner(truth.Rand(t), tuner.Settings{}, plane(1, 2)[:d]...), map[string]bool{}
		for range 32 {
			if x := truth.Must(e.Ask()).Point; !slices.Equal(x, centre(e)) {
				seen[fmt.Sprint(x)] = true
			}
		}
		// They are 12 pairs, and 8 trials at the centre.
		truth.Near(t, "the number of distinct sides", float64(len(seen)), 24, 0)
	}
}

func TestOpenTrialsSurviveARestart(t *testing.T) {
	problem := tuner.Problem{Parameters: plane(4, 4), Seed: 3}
	for name, method := range methods {
		first, second := truth.Must(method(problem)), truth.Must(method(problem))
		tune(first, 51, bowl)
		var open []estimator.Trial
		for range 8 {
			open = append(open, truth.Must(first.Ask()))
		}
		if err := second.UnmarshalBinary(truth.Must(first.AppendBinary(nil))); err != nil {
			t.Fatal(err)
		}
		for _, trial := range slices.Backward(open) {
			tell(t, first, trial, bowl(trial.Point))
			tell(t, second, trial, bowl(trial.Point))
		}
		for range 20 {
			if want, got := truth.Must(first.Ask()), truth.Must(second.Ask()); got.ID != want.ID || !slices.Equal(got.Point, want.Point) {
				t.Fatalf("%s: after a restart the trial is %v; want %v", name, got, want)
			}
		}
	}
}

func TestAbandonedTrialsLeaveNothingBehind(t *testing.T) {
	eachMethod(t, func(t *testing.T, rng *rand.Rand, build func(...sa.Parameter) *tuner.Tuner) {
		e := build(plane(4, 4)...)
		x := truth.Must(losses.Workers{Open: 50, Lost: 0.5}.Run(e, bowl, 20_000, rng))
		truth.Between(t, "saved bytes", float64(len(truth.Must(e.AppendBinary(nil)))), 0, 2500)
		truth.Between(t, "regret", bowl(x), 0, 0.01)
	})
}
