package simulate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/monro/monro/cmd/monro/internal/chart"
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/estimator/tuner"
)

const minimumSteps = 1e5

// minimiser starts at 1. A nil method is the default.
func minimiser(method *tuner.Textbook, low, high float64) func(*rand.Rand) (estimator.Experiment, error) {
	return func(rng *rand.Rand) (estimator.Experiment, error) {
		problem := tuner.Problem{Parameters: []sa.Parameter{{Name: "x", Start: new(1.0), Min: &low, Max: &high}}, Seed: rng.Uint64()}
		if method == nil {
			return tuner.New(problem, tuner.Settings{})
		}
		return tuner.NewKieferWolfowitz(problem, *method)
	}
}

// kieferWolfowitz shows the trade in the probe size: small ones amplify noise, and large ones are biased unless the loss is symmetric.
func kieferWolfowitz(l *Lab) Result {
	r := Result{
		Title: "Kiefer-Wolfowitz with steps 0.5/n, in unit noise", XLabel: "pairs of trials", YLabel: "root mean squared error",
		Columns: []float64{1000, 1e4, 1e5},
	}
	steps := l.steps(minimumSteps)
	for _, f := range []struct {
		name   string
		loss   func(float64) float64
		stroke chart.Stroke
	}{{"x²", square, chart.Solid}, {"2(e^x - x)", func(x float64) float64 { return 2 * (math.Exp(x) - x) }, chart.Dotted}} {
		add := func(label string, colour int, method *tuner.Textbook) {
			curve := Curve{Label: f.name + ", " + label, Colour: colour, Stroke: f.stroke}
			for i, runs := range l.repeat(plant{minimiser(method, -3, 3), f.loss, 1, 2}, 200, steps) {
				squared := mean(each(runs, value, square))
				rms := math.Sqrt(squared.value)
				curve.add(steps[i], statistic{rms, squared.standardError / (2 * rms)})
			}
			curve.Remark = fmt.Sprintf("slope %.2f", curve.finalSlope())
			r.Curves = append(r.Curves, curve)
		}
		for colour, probe := range []struct {
			label string
			power float64
		}{{"n^-1/3", 1.0 / 3}, {"n^-1/4", 1.0 / 4}, {"n^-1/6", 1.0 / 6}, {"1", 0}} {
			add("probe "+probe.label, colour, &tuner.Textbook{Config: *schedule(0.5, 1, sa.None), Probe: 1, ProbePower: probe.power})
		}
		add("default", chart.Black, nil)
	}
	return r
}

// finalSlope is that of the last two decades, on log-log axes.
func (c Curve) finalSlope() float64 {
	const checkpoints = 4
	from, to := max(len(c.X)-1-checkpoints, 0), len(c.X)-1
	return math.Log(c.Y[to]/c.Y[from]) / math.Log(c.X[to]/c.X[from])
}

// noisyCosine shows how much the learning rate matters, and how far averaging forgives a wrong one.
func noisyCosine(l *Lab) Result {
	const (
		noise, probe = 0.5, 0.5
		// Spall's (1998) exponents, with a tenth of the steps as the offset.
		power, probePower, offset = 0.602, 0.101, minimumSteps / 10
		// farAway stands in for no bound, and nearBox holds the minimum at π alone.
		farAway, nearBox = 1e9, 5
	)
	n := []float64{slices.Max(l.steps(minimumSteps))}
	r := Result{
		Title: fmt.Sprintf("The minimum of cos x in noise 0.5, after %.0f pairs of trials", n[0]), XLabel: "learning rate", YLabel: "mean distance from a minimum",
		Columns: []float64{1e-4, 1e-3, 0.01, 0.1, 0.3, 1, 2},
		Curves: []Curve{
			{Label: "constant step"}, {Label: "constant step, last half", Stroke: chart.Dotted},
			{Label: "Spall's steps", Colour: 1}, {Label: "Spall's steps, last half", Colour: 1, Stroke: chart.Dotted},
			{Label: "default, which has no rate", Colour: chart.Black, Stroke: chart.Dashed},
		},
	}
	measure := func(method *tuner.Textbook, low, high float64) []reading {
		return l.repeat(plant{minimiser(method, low, high), math.Cos, noise, 2}, 50, n)[0]
	}
	distance := func(x float64) float64 { return math.Abs(math.Remainder(x-math.Pi, 2*math.Pi)) }
	byDefault := mean(each(measure(nil, 0, nearBox), value, distance))
	for _, rate := range r.Columns {
		constant := tuner.Textbook{Config: *schedule(rate, 0, sa.Suffix), Probe: probe}
		spall := tuner.Textbook{Config: *schedule(rate*math.Pow(offset+1, power), power, sa.Suffix), Probe: probe, ProbePower: probePower}
		spall.Schedule.Offset = offset
		for i, method := range []*tuner.Textbook{&constant, &spall} {
			runs := measure(method, -farAway, farAway)
			r.Curves[2*i].add(rate, mean(each(runs, last, distance)))
			r.Curves[2*i+1].add(rate, mean(each(runs, value, distance)))
		}
		r.Curves[4].add(rate, byDefault)
	}
	return r
}
