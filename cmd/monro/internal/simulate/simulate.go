// Package simulate repeats the classic experiments of stochastic approximation
// on monro's own estimators, with the default methods beside them.
package simulate

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"

	"github.com/monro/monro/estimator"
)

// leastRuns keeps a standard error meaningful at any effort.
const leastRuns = 5

// An Experiment is a named simulation.
type Experiment struct {
	Name string
	Run  func(*Lab) Result
}

// Experiments lists them all.
var Experiments = []Experiment{
	{"robbins-monro", robbinsMonro},
	{"variance", limitVariance},
	{"averaging", averaging},
	{"kiefer-wolfowitz", kieferWolfowitz},
	{"cosine", noisyCosine},
}

// A Lab runs simulations. Its results depend on its settings alone, not on how many cores share the work.
type Lab struct {
	// Context ends the work early. The results are then worthless.
	Context context.Context
	// Effort is the share of each experiment's runs that is made.
	Effort float64
	// Longest, if set, cuts every run short at so many steps.
	Longest float64
	Seed    uint64
}

// A plant is a problem and a method of solving it.
type plant struct {
	// build may draw the start.
	build func(*rand.Rand) (estimator.Experiment, error)
	// response is the mean result at x, and noise its deviation.
	response func(x float64) float64
	noise    float64
	// trialsPerStep is 1 if zero.
	trialsPerStep int
}

// A reading is where one run stood after some steps. Both numbers are infinite once it has diverged.
type reading struct{ value, last float64 }

func value(r reading) float64 { return r.value }
func last(r reading) float64  { return r.last }

// steps returns two checkpoints a decade, from 10 to longest.
func (l *Lab) steps(longest float64) (checkpoints []float64) {
	if l.Longest > 0 {
		longest = min(longest, l.Longest)
	}
	for n := 10.0; n <= longest; n *= 10 {
		checkpoints = append(checkpoints, n, 3*n)
	}
	return checkpoints[:len(checkpoints)-1]
}

// repeat returns the readings of many runs, by checkpoint.
func (l *Lab) repeat(p plant, runs int, checkpoints []float64) [][]reading {
	runs = max(int(math.Round(float64(runs)*l.Effort)), leastRuns)
	readings := make([][]reading, len(checkpoints))
	for i := range readings {
		readings[i] = slices.Repeat([]reading{{math.Inf(1), math.Inf(1)}}, runs)
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for run := 0; run < runs && l.Context.Err() == nil; run++ {
		group.Go(func() error {
			return p.run(rand.New(rand.NewPCG(l.Seed, uint64(run))), checkpoints, func(i int, r reading) { readings[i][run] = r })
		})
	}
	if err := group.Wait(); err != nil {
		panic(err) // an experiment's own settings are wrong
	}
	return readings
}

func (p plant) run(rng *rand.Rand, checkpoints []float64, record func(int, reading)) error {
	e, err := p.build(rng)
	if err != nil {
		return err
	}
	told, result := 0, make([]float64, 1)
	for i, steps := range checkpoints {
		for ; told < int(steps)*max(p.trialsPerStep, 1); told++ {
			trial, err := e.Ask()
			if err == nil {
				result[0] = p.response(trial.Point[0]) + p.noise*rng.NormFloat64()
				err = e.Tell(trial.ID, result)
			}
			if err != nil {
				return nil // it has diverged, or its response has overflowed
			}
		}
		if c := e.Estimate().Components[0]; c.Value != nil && c.Last != nil {
			record(i, reading{*c.Value, *c.Last})
		} else if c.Value != nil {
			record(i, reading{*c.Value, *c.Value})
		}
	}
	return nil
}

// A statistic is a figure from many runs, and its standard error.
type statistic struct{ value, standardError float64 }

func each(runs []reading, of func(reading) float64, transform func(float64) float64) []float64 {
	values := make([]float64, len(runs))
	for i, r := range runs {
		values[i] = transform(of(r))
	}
	return values
}

func mean(values []float64) statistic {
	m, deviation := stat.MeanStdDev(values, nil)
	return statistic{m, stat.StdErr(deviation, float64(len(values)))}
}

// median takes its error from the order statistics two binomial deviations to each side.
func median(values []float64) statistic {
	slices.Sort(values)
	at := func(p float64) float64 { return stat.Quantile(min(max(p, 0), 1), stat.Empirical, values, nil) }
	reach := 1 / math.Sqrt(float64(len(values)))
	return statistic{at(0.5), (at(0.5+reach) - at(0.5-reach)) / 4}
}

func square(x float64) float64 { return x * x }
