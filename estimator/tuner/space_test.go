package tuner_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/estimator/tuner"
)

func TestTheSidesOfAnIntegerPairKeepDiffering(t *testing.T) {
	eachMethod(t, func(t *testing.T, rng *rand.Rand, build func(...sa.Parameter) *tuner.Tuner) {
		for _, best := range []float64{0, 7, 10} {
			e := build(integer(parameter("n", 0, 3, 10)))
			loss := noisy(func(x []float64) float64 { return square(x[0] - best) }, 0.1, rng)
			for range 300 {
				a, b := truth.Must(e.Ask()), truth.Must(e.Ask())
				if n, m := a.Point[0], b.Point[0]; n == m || n != math.Round(n) || m != math.Round(m) || min(n, m) < 0 || max(n, m) > 10 {
					t.Fatalf("the sides are %v and %v", n, m)
				}
				tell(t, e, a, loss(a.Point))
				step := e.Estimate().Figures["step"]
				if tell(t, e, b, loss(b.Point)); e.Estimate().Figures["step"] == step {
					tune(e, 1, loss) // the group waits for its centre trial
				}
			}
			truth.Near(t, "the answer", *e.Estimate().Components[0].Value, best, 0)
		}
	})
}

func TestIntegersDoNotDrownOtherParameters(t *testing.T) {
	rng := truth.Rand(t)
	loss := func(x []float64) float64 {
		return 10*square(x[0]-7) + square(x[1]-2) + 3*(1-x[2]) + square(x[3]-1) + square(math.Log10(x[4])+4)
	}
	truth.Between(t, "regret", nearlyWorst(func() float64 {
		e := newTuner(rng, tuner.Settings{},
			integer(parameter("a", 0, 1, 10)), integer(parameter("b", -20, 15, 20)), integer(parameter("flag", 0, 0, 1)),
			parameter("x", -5, -3, 5), logarithmic(parameter("rate", 1e-6, 0.1, 1)))
		return loss(tune(e, 2000, noisy(loss, 0.1, rng)))
	}), 0, 0.01)
}

func TestALogScaleSearchesByRatios(t *testing.T) {
	eachMethod(t, func(t *testing.T, rng *rand.Rand, build func(...sa.Parameter) *tuner.Tuner) {
		e := build(sa.Parameter{Name: "rate", Min: new(1e-8), Max: new(1.0), Log: true}, logarithmic(integer(parameter("size", 1, 2, 4096))))
		truth.Near(t, "the default start", centre(e)[0], 1e-4, 1e-15)
		x := tune(e, 2000, noisy(func(x []float64) float64 { return square(math.Log(x[0]/1e-6)) + square(math.Log(x[1]/100)) }, 0.1, rng))
		truth.Near(t, "the rate", x[0], 1e-6, 1e-7)
		truth.Near(t, "the size", x[1], 100, 10)
	})
}

// The promise is checked as a user would: in their units, against the estimate as it stands.
func TestMaxMoveHoldsWhateverHappens(t *testing.T) {
	rng := truth.Rand(t)
	parameters := []sa.Parameter{
		parameter("x", -3, 7, 7), logarithmic(parameter("rate", 1e-4, 0.5, 1)), integer(parameter("few", 0, 9, 10)),
		integer(parameter("many", 0, 10, 1000)), logarithmic(integer(parameter("size", 1, 50, 4096))),
	}
	for _, share := range []float64{0.002, 0.02, 0.3} {
		within := func(what string, from, to []float64) {
			for i, p := range parameters {
				distance := math.Abs(to[i] - from[i])
				far := distance > share*(*p.Max-*p.Min) || p.Log && math.Abs(math.Log(to[i]/from[i])) > share*math.Log(*p.Max / *p.Min)
				if far && (!p.Integer || distance > 1) || to[i] < *p.Min || to[i] > *p.Max {
					t.Fatalf("with max_move %v, %s has %s at %v, from a centre at %v", share, what, p.Name, to[i], from[i])
				}
			}
		}
		e := newTuner(rng, tuner.Settings{MaxMove: share, Memory: 50}, parameters...)
		var open []estimator.Trial
		for n := range 4000 {
			before := centre(e)
			if len(open) == 0 || len(open) < 16 && rng.IntN(2) == 0 {
				open = append(open, truth.Must(e.Ask()))
				within("a trial", before, open[len(open)-1].Point)
				continue
			}
			i := rng.IntN(len(open))
			x := open[i].Point
			loss := math.Sin(float64(n)/300) * (x[0] + math.Log(x[1]) + x[2] + x[3]/100 - math.Log(x[4]))
			if n%1000 < 200 || rng.IntN(10) == 0 {
				loss = fails
			}
			tell(t, e, open[i], loss)
			within("the next centre", before, centre(e))
			open = slices.Delete(open, i, i+1)
		}
	}
}

func TestBadSettingsNameTheCause(t *testing.T) {
	x := parameter("x", 0, 1, 10)
	for want, tc := range map[string]struct {
		sa.Parameter
		tuner.Settings
	}{
		"parameters[0].max is not set; want a number, since a tuner needs both bounds":                            {Parameter: sa.Parameter{Name: "x", Min: new(0.0)}},
		"parameters[0].min is 0; want a number above 0, since the parameter is on a log scale":                    {Parameter: logarithmic(x)},
		"parameters[0].start is 1.5; want a whole number of size at most 1e15, since the parameter is an integer": {Parameter: integer(parameter("n", 0, 1.5, 3))},
		"parameters[0].max is 1e+16; want a whole number of size at most 1e15, since the parameter is an integer": {Parameter: integer(parameter("n", 0, 1, 1e16))},
		"memory is 1; want 2 or more, such as 60 per parameter":                                                   {x, tuner.Settings{Memory: 1}},
		"max_move is 2; want a share of each range from 1e-9 to 1, such as 0.02":                                  {x, tuner.Settings{MaxMove: 2}},
		"max_move is NaN; want a share of each range from 1e-9 to 1, such as 0.02":                                {x, tuner.Settings{MaxMove: math.NaN()}},
	} {
		_, err := tuner.New(tuner.Problem{Parameters: []sa.Parameter{tc.Parameter}}, tc.Settings)
		truth.Refused(t, err, want)
	}
	problem := tuner.Problem{Parameters: []sa.Parameter{x}}
	_, err := tuner.NewSpall(problem, tuner.Textbook{Config: byHand.Config})
	truth.Refused(t, err, "spall.probe is 0; want a distance above 0, over which the loss changes by about as much as its noise")
	_, err = tuner.NewKieferWolfowitz(problem, tuner.Textbook{Config: byHand.Config, Probe: 1, ProbePower: -1})
	truth.Refused(t, err, "kiefer_wolfowitz.probe_power is -1; want a number from 0 to 1, such as 0.101")
}
