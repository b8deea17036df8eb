package root_test

import (
	"fmt"
	"math"
	"strconv"
	"testing"

	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/root"
	"github.com/monro/monro/estimator/sa"
)

// The response is slope x plus noise, so the root is 0.
const (
	slope, noise = 2, 3
	manySteps    = 10_000
	manyRuns     = 24 * sa.MaxParameters
)

// simulate returns n times the mean square of the value, and how often the
// interval covers. Each coordinate of a vector search is an independent run.
func simulate(t *testing.T, config sa.Config, start float64, steps, runs int) (variance float64, covered truth.Rate) {
	truth.Slow(t)
	var problem root.Problem
	for i := range sa.MaxParameters {
		problem.Parameters = append(problem.Parameters, sa.Parameter{Name: strconv.Itoa(i), Start: &start})
	}
	rng := truth.Rand(t)
	for range runs / sa.MaxParameters {
		finder := truth.Must(root.NewRobbinsMonro(problem, root.Textbook{Config: config}))
		e := search(t, finder, steps, func(x []float64) {
			for i := range x {
				x[i] = slope*x[i] + noise*rng.NormFloat64()
			}
		})
		for _, c := range e.Components {
			variance += *c.Value * *c.Value * float64(steps) / float64(runs)
			covered.Add(c.Bounded() && c.Covers(0))
		}
	}
	return variance, covered
}

// sampling is four standard errors of a mean of squared normals, relative to it.
var sampling = 4 * math.Sqrt(2.0/manyRuns)

func TestLimitVarianceOfTheLastIterate(t *testing.T) {
	for _, c := range []float64{0.375, 2} {
		t.Run(fmt.Sprint("gain ", c), func(t *testing.T) {
			got, _ := simulate(t, sa.Config{Schedule: sa.Schedule{Gain: c, Power: 1}, Averaging: sa.Averaging{Mode: sa.None}}, 0, manySteps, manyRuns)
			want := c * c * noise * noise / (2*c*slope - 1)
			truth.Between(t, fmt.Sprintf("n Var (limit %.3g)", want), got, want*(1-sampling), want*(1+sampling))
		})
	}
}

func TestLimitVarianceAndCoverageOfTheAverage(t *testing.T) {
	for _, tc := range []struct {
		name     string
		schedule sa.Schedule
		mode     sa.Mode
		share    float64
	}{
		{"constant step", sa.Schedule{Gain: 0.1}, sa.All, 1},
		{"default power", sa.Schedule{Gain: 0.5, Power: sa.DefaultPower}, sa.All, 1},
		{"suffix", sa.Schedule{Gain: 0.5, Power: sa.DefaultPower}, sa.Suffix, sa.DefaultShare},
	} {
		t.Run(tc.name, func(t *testing.T) {
			got, covered := simulate(t, sa.Config{Schedule: tc.schedule, Averaging: sa.Averaging{Mode: tc.mode}}, 0, manySteps, manyRuns)
			want := noise * noise / (slope * slope * tc.share)
			// The limit is off by about the share of the average that one correlation time takes up.
			slack := sampling + 1/(slope*tc.schedule.At(manySteps)*manySteps*tc.share)
			truth.Between(t, fmt.Sprintf("n Var (limit %.3g)", want), got, want*(1-slack), want*(1+slack))
			truth.Between(t, "coverage", covered.Value(), 0.92, 0.98)
		})
	}
}

// 100 trials span only a few correlation times, so the interval is known to fall short.
func TestCoverageOfAShortSearch(t *testing.T) {
	_, covered := simulate(t, sa.Config{Schedule: sa.Schedule{Gain: 0.5, Power: sa.DefaultPower}}, 0, 100, manyRuns)
	truth.Between(t, "coverage", covered.Value(), 0.85, 0.98)
}

func TestCoverageFromAFarStart(t *testing.T) {
	_, covered := simulate(t, sa.Config{Schedule: sa.Schedule{Gain: 0.1, Power: sa.DefaultPower}}, 10, manySteps, manyRuns/6)
	truth.Between(t, "coverage", covered.Value(), 0.92, 1)
}
