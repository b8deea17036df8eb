package main

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"

	"github.com/c-bata/goptuna/cmaes"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/estimator/tuner"
	"github.com/monro/monro/internal/testing/problems/losses"
)

// A solver spends a budget of trials, and recommends a point.
type solver func(in losses.Instance, budget int, rng *rand.Rand) ([]float64, error)

type monro struct {
	workers losses.Workers
	maxMove float64
}

func (m monro) solve(in losses.Instance, budget int, rng *rand.Rand) ([]float64, error) {
	t, err := tuner.New(tuner.Problem{Parameters: in.Parameters(), Seed: rng.Uint64()}, tuner.Settings{MaxMove: m.maxMove})
	if err != nil {
		return nil, err
	}
	return m.workers.Run(t, in.Observe, budget, rng)
}

// spall follows his guidelines: a probe as large as the noise, an offset of a tenth of the
// steps, and a gain that gives a modest first step. The trials that set these are not charged.
type spall struct{ averaged bool }

func (s spall) solve(in losses.Instance, budget int, rng *rand.Rand) ([]float64, error) {
	const samples, power, firstStep, narrowestProbe, widestProbe = 10, 0.602, 0.02, 0.01, 0.2
	side := floats.Min(floats.SubTo(make([]float64, len(in.Min)), in.Max, in.Min))
	repeats := make([]float64, samples)
	for i := range repeats {
		repeats[i] = in.Observe(in.Start)
	}
	probe := min(max(stat.StdDev(repeats, nil), narrowestProbe*side), widestProbe*side)
	var slope float64
	for range samples {
		plus, minus := slices.Clone(in.Start), slices.Clone(in.Start)
		for i, x := range in.Start {
			offset := probe * float64(2*rng.IntN(2)-1)
			plus[i], minus[i] = min(max(x+offset, in.Min[i]), in.Max[i]), min(max(x-offset, in.Min[i]), in.Max[i])
		}
		slope += math.Abs(in.Observe(plus)-in.Observe(minus)) / (2 * probe * samples)
	}
	if slope == 0 { // every game was a tie
		slope = 1
	}
	settings := tuner.Textbook{Probe: probe, ProbePower: tuner.SpallProbePower}
	offset := float64(budget) / 2 / 10
	settings.Schedule = sa.Schedule{Gain: firstStep * side * math.Pow(offset+1, power) / slope, Offset: offset, Power: power}
	if settings.Averaging.Mode = sa.None; s.averaged {
		settings.Averaging.Mode = sa.Suffix
	}
	t, err := tuner.NewSpall(tuner.Problem{Parameters: in.Parameters(), Seed: rng.Uint64()}, settings)
	if err != nil {
		return nil, err
	}
	return losses.Workers{}.Run(t, in.Observe, budget, rng)
}

// cma is goptuna's CMA-ES on the unit cube, with crowd times its default population.
// It recommends the mean of its distribution, which under noise beats its best trial.
type cma struct{ crowd int }

func (c cma) solve(in losses.Instance, budget int, rng *rand.Rand) ([]float64, error) {
	const sigma = 1.0 / 6
	d := len(in.Start)
	point := func(shares []float64) []float64 {
		x := make([]float64, d)
		for i, share := range shares {
			x[i] = in.Min[i] + min(max(share, 0), 1)*(in.Max[i]-in.Min[i])
		}
		return x
	}
	mean := make([]float64, d)
	for i, x := range in.Start {
		mean[i] = (x - in.Min[i]) / (in.Max[i] - in.Min[i])
	}
	population := c.crowd * (4 + int(3*math.Log(float64(d))))
	var optimizer *cmaes.Optimizer
	for range budget / population {
		if optimizer == nil {
			var err error
			optimizer, err = cmaes.NewOptimizer(slices.Clone(mean), sigma, cmaes.OptimizerOptionSeed(rng.Int64()),
				cmaes.OptimizerOptionPopulationSize(population), cmaes.OptimizerOptionBounds(mat.NewDense(d, 2, slices.Repeat([]float64{0, 1}, d))))
			if err != nil {
				return nil, err
			}
		}
		if generation(optimizer, func(shares []float64) float64 { return in.Observe(point(shares)) }) == nil {
			mean = meanOf(optimizer)
		} else {
			optimizer = nil // its covariance can break down, as from a corner: start again where it got to
		}
	}
	return point(mean), nil
}

func generation(optimizer *cmaes.Optimizer, loss func([]float64) float64) error {
	solutions := make([]*cmaes.Solution, optimizer.PopulationSize())
	for i := range solutions {
		shares, err := optimizer.Ask()
		if err != nil {
			return err
		}
		solutions[i] = &cmaes.Solution{Params: shares, Value: loss(shares)}
	}
	return optimizer.Tell(solutions)
}

// meanOf reads the mean, which goptuna v0.9.0 does not export.
func meanOf(optimizer *cmaes.Optimizer) []float64 {
	data := reflect.ValueOf(optimizer).Elem().FieldByName("mean").Elem().FieldByName("mat").FieldByName("Data")
	mean := make([]float64, data.Len())
	for i := range mean {
		mean[i] = data.Index(i).Float()
	}
	return mean
}
