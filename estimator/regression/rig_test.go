package regression_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/regression"
	"github.com/monro/monro/internal/testing/datasets"
)

// methods has every way of fitting.
var methods = map[string]regression.Config{
	"linear":          {},
	"linear memory":   {Memory: 1000},
	"linear sgd":      {SGD: &regression.SGD{}},
	"logistic":        {Logistic: true},
	"logistic memory": {Logistic: true, Memory: 1000},
	"logistic sgd":    {Logistic: true, SGD: &regression.SGD{}},
}

func forEachMethod(t *testing.T, test func(*testing.T, regression.Config)) {
	for name, config := range methods {
		t.Run(name, func(t *testing.T) { test(t, config) })
	}
}

// build names the features x1, x2 and so on.
func build(config regression.Config, features int) *regression.Regression {
	for j := range features {
		config.Features = append(config.Features, fmt.Sprint("x", j+1))
	}
	return truth.Must(regression.New(config))
}

func add(t testing.TB, r *regression.Regression, rows ...[]float64) {
	t.Helper()
	for _, row := range rows {
		if err := r.Add(row...); err != nil {
			t.Fatal(err)
		}
	}
}

func fitted(t testing.TB, config regression.Config, rows [][]float64) *regression.Regression {
	t.Helper()
	r := build(config, len(rows[0])-1)
	add(t, r, rows...)
	return r
}

func values(e estimator.Estimate) (b []float64) {
	for _, c := range e.Components {
		b = append(b, *c.Value)
	}
	return b
}

func within(lower, upper *float64, x float64) bool {
	return lower != nil && upper != nil && *lower <= x && x <= *upper
}

// A world makes rows from known coefficients, with features of variance 1 and correlation 1/2.
type world struct {
	rng      *rand.Rand
	b        []float64
	logistic bool
	sources  []func() float64
	noise    func(features []float64) float64
}

// newWorld has features and noise that are autoregressions with coefficient ar.
func newWorld(rng *rand.Rand, logistic bool, ar float64, b ...float64) *world {
	noise := truth.AR(rng, ar)
	w := &world{rng: rng, b: b, logistic: logistic, noise: func([]float64) float64 { return noise() }}
	for range b {
		w.sources = append(w.sources, truth.AR(rng, ar))
	}
	return w
}

func (w *world) features() (x []float64) {
	common := w.sources[0]()
	for _, own := range w.sources[1:] {
		x = append(x, (common+own())/math.Sqrt2)
	}
	return x
}

func dot(b, features []float64) float64 { return b[0] + floats.Dot(b[1:], features[:len(b)-1]) }

func (w *world) mean(x []float64) float64 {
	if w.logistic {
		return 1 / (1 + math.Exp(-dot(w.b, x)))
	}
	return dot(w.b, x)
}

func (w *world) target(x []float64) float64 {
	if !w.logistic {
		return w.mean(x) + w.noise(x)
	}
	if w.rng.Float64() < w.mean(x) {
		return 1
	}
	return 0
}

func (w *world) row(x ...float64) []float64 { return append(slices.Clip(x), w.target(x)) }

func (w *world) rows(n int) (rows [][]float64) {
	for range n {
		rows = append(rows, w.row(w.features()...))
	}
	return rows
}

// A score gathers how fits compare with their worlds.
type score struct {
	coefficients, mean, target, noticed truth.Rate
	squaredError                        float64
}

func (s *score) add(r *regression.Regression, w *world) {
	e := r.Estimate()
	for i, c := range e.Components {
		s.coefficients.Add(within(c.Lower, c.Upper, w.b[i]))
		s.squaredError += (*c.Value - w.b[i]) * (*c.Value - w.b[i])
	}
	s.noticed.Add(len(e.Notices) > 0)
	for range 5 {
		x := truth.Draw(len(w.b)-1, w.rng.NormFloat64)
		p := truth.Must(r.Predict(x))
		s.mean.Add(within(p.Lower, p.Upper, w.mean(x)))
		s.target.Add(within(p.TargetLower, p.TargetUpper, w.target(x)))
	}
}

// table reads columns of a CSV file as rows.
func table(t *testing.T, name string, headings ...string) (rows [][]float64) {
	for j, heading := range headings {
		column := datasets.Column(t, name, heading)
		if j == 0 {
			rows = make([][]float64, len(column))
		}
		for i, v := range column {
			rows[i] = append(rows[i], v)
		}
	}
	return rows
}
