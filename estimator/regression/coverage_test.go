package regression_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/regression"
	"github.com/monro/monro/estimator/sa"
)

var coefficients = []float64{0.5, 1, -1, 0.5, 0, -0.25}

// covers checks each interval that the model has.
func (s *score) covers(t *testing.T, logistic bool, lo, hi float64) {
	t.Helper()
	truth.Between(t, "coverage of coefficients", s.coefficients.Value(), lo, hi)
	truth.Between(t, "coverage of the mean", s.mean.Value(), lo, hi)
	if !logistic {
		truth.Between(t, "coverage of a new target", s.target.Value(), 0.93, 0.98)
	}
}

func TestLinearIntervalsCover(t *testing.T) {
	truth.Slow(t)
	even := func(*world) {}
	uneven := func(w *world) { w.noise = func(x []float64) float64 { return x[0] * w.rng.NormFloat64() } }
	heavy := func(w *world) {
		w.noise = func([]float64) float64 { return distuv.StudentsT{Sigma: 1, Nu: 3, Src: w.rng}.Rand() }
	}
	for name, c := range map[string]struct {
		n, runs   int
		ar, least float64
		alter     func(*world)
	}{
		"normal 50": {50, 800, 0, 0.93, even}, "normal 2000": {2000, 400, 0, 0.93, even},
		"uneven 200": {200, 800, 0, 0.93, uneven}, "uneven 2000": {2000, 400, 0, 0.93, uneven},
		"t3 200": {200, 800, 0, 0.93, heavy},
		"AR 200": {200, 800, 0.8, 0.8, even}, "AR 2000": {2000, 400, 0.8, 0.9, even},
	} {
		t.Run(name, func(t *testing.T) {
			rng := truth.Rand(t)
			var s score
			for range c.runs {
				w := newWorld(rng, false, c.ar, coefficients...)
				c.alter(w)
				s.add(fitted(t, regression.Config{}, w.rows(c.n)), w)
			}
			truth.Between(t, "coverage of coefficients", s.coefficients.Value(), c.least, 0.98)
			truth.Between(t, "coverage of the mean", s.mean.Value(), c.least, 0.98)
			truth.Between(t, "coverage of a new target", s.target.Value(), max(c.least, 0.9), 0.98)
			if c.ar == 0 {
				truth.Between(t, "share with a notice", s.noticed.Value(), 0, 0.01)
			} else if c.n == 200 {
				truth.Between(t, "share with a notice", s.noticed.Value(), 0.95, 1)
			}
		})
	}
}

// Each fit is compared with that of the default method or, for online Newton, with the batch fit.
func TestOtherMethodsAreEfficientAndCover(t *testing.T) {
	truth.Slow(t)
	for name, c := range map[string]struct {
		config       regression.Config
		n            int
		most, covers float64
	}{
		"logistic":     {methods["logistic"], 2000, 1.1, 0.92},
		"sgd":          {methods["linear sgd"], 5000, 1.8, 0.88},
		"batches":      {regression.Config{SGD: &regression.SGD{BatchSize: 8}}, 5000, 1.8, 0.88},
		"momentum":     {regression.Config{SGD: &regression.SGD{Momentum: sa.Momentum{Decay: 0.9}}}, 5000, 1.8, 0.88},
		"nesterov":     {regression.Config{SGD: &regression.SGD{Momentum: sa.Momentum{Decay: 0.9, Nesterov: true}}}, 5000, 1.8, 0.88},
		"logistic sgd": {methods["logistic sgd"], 5000, 2.1, 0.88},
	} {
		t.Run(name, func(t *testing.T) {
			rng := truth.Rand(t)
			var s score
			var best float64
			for range 100 {
				w := newWorld(rng, c.config.Logistic, 0, coefficients...)
				rows := w.rows(c.n)
				s.add(fitted(t, c.config, rows), w)
				var b []float64
				if c.config.SGD == nil {
					b = batchLogistic(rows)
				} else {
					b = values(fitted(t, regression.Config{Logistic: c.config.Logistic}, rows).Estimate())
				}
				best += math.Pow(floats.Distance(b, w.b, 2), 2)
			}
			truth.Between(t, "squared error over the best", s.squaredError/best, 0.9, c.most)
			s.covers(t, c.config.Logistic, c.covers, 0.99)
			truth.Between(t, "share with a notice", s.noticed.Value(), 0, 0.02)
		})
	}
}

// With step g = 2/(memory + 1) and unit noise, a walk of covariance g² Σ⁻¹ a row
// is the one that the memory suits. Here Σ is the identity.
func TestMemoryFollowsADrift(t *testing.T) {
	truth.Slow(t)
	const memory, windows = 300, 600
	for name, c := range map[string]struct {
		logistic     bool
		pace, lo, hi float64
	}{
		"still": {false, 0, 0.98, 1}, "suited": {false, 1, 0.93, 0.97}, "twice as fast": {false, 2, 0.72, 0.86},
		"logistic still": {true, 0, 0.98, 1}, "logistic suited": {true, 1, 0.92, 0.98},
	} {
		t.Run(name, func(t *testing.T) {
			home := []float64{0.5, 1, -1}
			w := newWorld(truth.Rand(t), c.logistic, 0, slices.Clone(home)...)
			r, step, noise := build(regression.Config{Logistic: c.logistic, Memory: memory}, 2), 2.0/(memory+1), 1.0
			if c.logistic {
				noise = 1 / 0.15 // over the mean curvature of the loss
			}
			var s score
			for range windows {
				for range memory {
					for i := range w.b { // a weak pull home keeps the classes from separating
						w.b[i] += c.pace*step*math.Sqrt(noise)*w.rng.NormFloat64() + step/20*(home[i]-w.b[i])
					}
					add(t, r, w.row(w.rng.NormFloat64(), w.rng.NormFloat64()))
				}
				s.add(r, w)
			}
			s.covers(t, c.logistic, c.lo, c.hi)
			theory := noise * step * (1 + c.pace*c.pace) / 2
			truth.Between(t, "squared error over theory", s.squaredError/float64(windows*len(home))/theory, 0.8, 1.5)
		})
	}
}
