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
	"github.com/monro/monro/internal/testing/problems/losses"
)

// runs is how many a median is taken over.
const runs = 21

// fails is the loss of a trial that is told as failed.
var fails = math.Inf(1)

func parameter(name string, lo, start, hi float64) sa.Parameter {
	return sa.Parameter{Name: name, Min: &lo, Start: &start, Max: &hi}
}

func integer(p sa.Parameter) sa.Parameter { p.Integer = true; return p }

func logarithmic(p sa.Parameter) sa.Parameter { p.Log = true; return p }

// plane is the box [-5, 5]², from a start.
func plane(x, y float64) []sa.Parameter {
	return []sa.Parameter{parameter("x", -5, x, 5), parameter("y", -5, y, 5)}
}

func square(v float64) float64 { return v * v }

// bowl has its minimum, 0, at (1, -1).
func bowl(x []float64) float64 { return square(x[0]-1) + square(x[1]+1) }

func noisy(f func([]float64) float64, sd float64, rng *rand.Rand) func([]float64) float64 {
	return func(x []float64) float64 { return f(x) + sd*rng.NormFloat64() }
}

func newTuner(rng *rand.Rand, settings tuner.Settings, parameters ...sa.Parameter) *tuner.Tuner {
	return truth.Must(tuner.New(tuner.Problem{Parameters: parameters, Seed: rng.Uint64()}, settings))
}

// methods build each method with settings that suit a loss of curvature about 1.
var methods = map[string]func(tuner.Problem) (*tuner.Tuner, error){
	"default":          func(p tuner.Problem) (*tuner.Tuner, error) { return tuner.New(p, tuner.Settings{}) },
	"max_move":         func(p tuner.Problem) (*tuner.Tuner, error) { return tuner.New(p, tuner.Settings{MaxMove: 0.05}) },
	"spall":            func(p tuner.Problem) (*tuner.Tuner, error) { return tuner.NewSpall(p, byHand) },
	"kiefer_wolfowitz": func(p tuner.Problem) (*tuner.Tuner, error) { return tuner.NewKieferWolfowitz(p, byHand) },
}

var byHand = tuner.Textbook{
	Config: sa.Config{Schedule: sa.Schedule{Gain: 0.3, Offset: 5, Power: 0.602}, Averaging: sa.Averaging{Mode: sa.Suffix}},
	Probe:  0.5, ProbePower: tuner.SpallProbePower,
}

// eachMethod runs a subtest per method, with a way to build it afresh.
func eachMethod(t *testing.T, test func(t *testing.T, rng *rand.Rand, build func(...sa.Parameter) *tuner.Tuner)) {
	for name, method := range methods {
		t.Run(name, func(t *testing.T) {
			rng := truth.Rand(t)
			test(t, rng, func(parameters ...sa.Parameter) *tuner.Tuner {
				return truth.Must(method(tuner.Problem{Parameters: parameters, Seed: rng.Uint64()}))
			})
		})
	}
}

// tune runs trials one at a time, and returns the recommendation.
func tune(e estimator.Experiment, budget int, loss func([]float64) float64) []float64 {
	return truth.Must(losses.Workers{}.Run(e, loss, budget, rand.New(rand.NewPCG(0, 0))))
}

func median(run func() float64) float64 { return losses.Median(truth.Draw(runs, run)) }

// nearlyWorst is the third highest of the runs.
func nearlyWorst(run func() float64) float64 {
	return slices.Sorted(slices.Values(truth.Draw(runs, run)))[runs-3]
}

func centre(e estimator.Estimator) (point []float64) {
	for _, c := range e.Estimate().Components {
		point = append(point, *c.Last)
	}
	return point
}

func tell(t *testing.T, e estimator.Experiment, trial estimator.Trial, loss float64) {
	t.Helper()
	var err error
	if loss == fails {
		err = e.Fail(trial.ID)
	} else {
		err = e.Tell(trial.ID, []float64{loss})
	}
	if err != nil {
		t.Fatal(err)
	}
}
