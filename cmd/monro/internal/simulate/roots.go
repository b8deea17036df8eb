package simulate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/monro/monro/cmd/monro/internal/chart"
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/root"
	"github.com/monro/monro/estimator/sa"
)

// rootFinder starts uniformly within spread of 0. A nil config is the default method.
func rootFinder(config *sa.Config, spread float64) func(*rand.Rand) (estimator.Experiment, error) {
	return func(rng *rand.Rand) (estimator.Experiment, error) {
		problem := root.Problem{Parameters: []sa.Parameter{{Name: "x", Start: new(spread * (2*rng.Float64() - 1))}}}
		if config == nil {
			return root.New(problem, root.Settings{})
		}
		return root.NewRobbinsMonro(problem, root.Textbook{Config: *config})
	}
}

func schedule(gain, power float64, mode sa.Mode) *sa.Config {
	return &sa.Config{Schedule: sa.Schedule{Gain: gain, Power: power}, Averaging: sa.Averaging{Mode: mode}}
}

// robbinsMonro shows what the theorem's conditions are for, by breaking them one at a time.
func robbinsMonro(l *Lab) Result {
	gentle := func(x float64) float64 { return x + 2*math.Sin(x) }
	cubic := func(x float64) float64 { return x*x*x + 2*math.Sin(x) }
	wavy := func(x float64) float64 { return x + 7*math.Sin(x) }
	r := Result{
		Title: "Robbins-Monro in unit noise, from a start between -10 and 10", XLabel: "trials", YLabel: "median distance from the root 0",
		Columns: []float64{100, 1000, 1e4, 1e6},
	}
	for _, c := range []struct {
		label    string
		response func(float64) float64
		config   *sa.Config
		of       func(reading) float64
		colour   int
		stroke   chart.Stroke
	}{
		{"x + 2 sin x, step 1/n", gentle, schedule(1, 1, sa.None), last, 0, chart.Solid},
		{"x + 2 sin x, step n^-1.5", gentle, schedule(1, 1.5, sa.None), last, 1, chart.Solid},
		{"x + 2 sin x, step n^-0.5", gentle, schedule(1, 0.5, sa.None), last, 2, chart.Solid},
		{"x + 2 sin x, step n^-0.5, averaged", gentle, schedule(1, 0.5, sa.All), value, 2, chart.Dotted},
		{"x + 2 sin x, default", gentle, nil, value, 0, chart.Dashed},
		{"x^3 + 2 sin x, step 1/n", cubic, schedule(1, 1, sa.None), last, 3, chart.Solid},
		{"x^3 + 2 sin x, default", cubic, nil, value, 3, chart.Dashed},
		{"x + 7 sin x, step 1/n", wavy, schedule(1, 1, sa.None), last, 4, chart.Solid},
		{"x + 7 sin x, default", wavy, nil, value, 4, chart.Dashed},
	} {
		p := plant{build: rootFinder(c.config, 10), response: c.response, noise: 1}
		early, all := l.steps(1e4), l.steps(1e6)
		readings := l.repeat(p, 2000, early)
		curve := Curve{Label: c.label, Colour: c.colour, Stroke: c.stroke, Remark: fates(readings[len(readings)-1], c.of)}
		curve.TableOnly = c.config == nil && curve.Remark != "" // the distance from 0 says nothing of those runs
		for i, runs := range append(readings, l.repeat(p, 100, all[len(early):])...) {
			curve.add(all[i], median(each(runs, c.of, math.Abs)))
		}
		r.Curves = append(r.Curves, curve)
	}
	return r
}

// fates says how many runs have gone astray.
func fates(runs []reading, of func(reading) float64) string {
	var diverged, elsewhere float64
	for _, x := range each(runs, of, math.Abs) {
		if math.IsInf(x, 0) {
			diverged += 100 / float64(len(runs))
		} else if x > 1 {
			elsewhere += 100 / float64(len(runs))
		}
	}
	return strings.Join(slices.DeleteFunc([]string{fmt.Sprintf("%.0f%% diverge", diverged), fmt.Sprintf("%.0f%% end at another root", elsewhere)},
		func(fate string) bool { return strings.HasPrefix(fate, "0%") }), ", ")
}

// The line on which variances are known exactly, and the least n Var that any method can reach on it.
const (
	lineSlope, lineNoise = 2.0, 3.0
	lineLimit            = lineNoise * lineNoise / (lineSlope * lineSlope)
	lineRuns, lineSteps  = 3000, 1e4
)

func line(config *sa.Config) plant {
	return plant{build: rootFinder(config, 0), response: func(x float64) float64 { return lineSlope * x }, noise: lineNoise}
}

func scaledError(n float64, runs []reading, of func(reading) float64) statistic {
	return mean(each(runs, of, func(x float64) float64 { return n * x * x }))
}

// limitVariance compares the last iterate under steps c/n with Chung's (1954) limit.
func limitVariance(l *Lab) Result {
	n := slices.Max(l.steps(lineSteps))
	r := Result{
		Title: fmt.Sprintf("Steps c/n on the line 2x in noise 3, after %.0f trials", n), XLabel: "c", YLabel: "n times mean squared error",
		Columns: []float64{0.125, 0.25, 0.375, 0.5, 1, 2},
	}
	measured := Curve{Label: "last iterate"}
	theory := Curve{Label: "c²s²/(2cλ - 1)", Colour: chart.Black, Stroke: chart.Dotted}
	untuned := Curve{Label: "default, which has no c", Colour: 1, Stroke: chart.Dashed}
	byDefault := scaledError(n, l.repeat(line(nil), lineRuns, []float64{n})[0], value)
	for _, c := range r.Columns {
		measured.add(c, scaledError(n, l.repeat(line(schedule(c, 1, sa.None)), lineRuns, []float64{n})[0], last))
		untuned.add(c, byDefault)
		if 2*c*lineSlope > 1 {
			theory.add(c, statistic{value: square(c*lineNoise) / (2*c*lineSlope - 1)})
		}
	}
	r.Curves = []Curve{measured, theory, untuned}
	return r
}

// averaging shows which steps let Polyak-Ruppert averaging reach the limit.
func averaging(l *Lab) Result {
	r := Result{Title: "Averaging on the line 2x in noise 3", XLabel: "trials", YLabel: "n times mean squared error", Columns: []float64{100, 1000, 1e4}}
	steps := l.steps(lineSteps)
	add := func(curve Curve, readings [][]reading, of func(reading) float64) {
		for i, runs := range readings {
			curve.add(steps[i], scaledError(steps[i], runs, of))
		}
		r.Curves = append(r.Curves, curve)
	}
	for colour, s := range []struct {
		label       string
		gain, power float64
	}{{"0.1", 0.1, 0}, {"0.5 n^-0.5", 0.5, 0.5}, {"0.5 n^-0.7", 0.5, 0.7}, {"0.5/n", 0.5, 1}} {
		all := l.repeat(line(schedule(s.gain, s.power, sa.All)), lineRuns, steps)
		half := l.repeat(line(schedule(s.gain, s.power, sa.Suffix)), lineRuns, steps)
		add(Curve{Label: "step " + s.label + ", average", Colour: colour}, all, value)
		add(Curve{Label: "step " + s.label + ", last half", TableOnly: true}, half, value)
		add(Curve{Label: "step " + s.label + ", last iterate", Colour: colour, Stroke: chart.Dotted}, all, last)
	}
	// Before that the default is still bracketing, and its error is off the chart.
	steps = steps[min(2, len(steps)-1):]
	add(Curve{Label: "default", Colour: chart.Black, Stroke: chart.Dashed, Remark: fmt.Sprint("the limit s²/λ² is ", lineLimit)}, l.repeat(line(nil), lineRuns, steps), value)
	return r
}
