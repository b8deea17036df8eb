package regression_test

import (
	"math"
	"slices"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/regression"
)

// Most of these faults have been reported against other libraries.

// finds fails unless the fit is within some four standard errors of the world, for 1,000 logistic rows.
func finds(t *testing.T, r *regression.Regression, w *world) {
	t.Helper()
	for i, c := range r.Estimate().Components {
		if c.Value == nil {
			t.Fatalf("%s has no value", c.Label)
		}
		truth.Near(t, c.Label, *c.Value, w.b[i], 0.45)
	}
}

// Vowpal Wabbit, issues 537 and 651.
func TestOneHugeValueDoesNotStopLearning(t *testing.T) {
	forEachMethod(t, func(t *testing.T, config regression.Config) {
		for _, at := range []int{0, 1, 15, 16, 500} {
			for column := range 3 {
				if config.Logistic && column == 2 {
					continue
				}
				w := newWorld(truth.Rand(t), config.Logistic, 0, 0.5, 1, -1)
				rows := w.rows(2000)
				rows[at][column] = []float64{1e20, -regression.MaxMagnitude}[at%2]
				r := fitted(t, config, rows)
				finds(t, r, w)
				if e := r.Estimate(); !e.Has(regression.SetAside) || e.Figures["rows_set_aside"] != 1 || e.Count != 2000 {
					t.Errorf("row %d: the notices are %v, and the figures %v", at, e.Notices, e.Figures)
				}
				if r.Add(1e200, 0, 1) == nil {
					t.Error("1e200 is accepted")
				}
			}
		}
	})
}

func TestATrueChangeOfScaleLosesNoRow(t *testing.T) {
	w := newWorld(truth.Rand(t), false, 0, 0.5, 1)
	var rows [][]float64
	for i := range 100 {
		rows = append(rows, w.row(w.rng.NormFloat64()*[]float64{1e-9, 1}[i/50]))
	}
	e := fitted(t, regression.Config{}, rows).Estimate()
	truth.Between(t, "relative error", relativeError(values(e), batchLinear(rows)), 0, 1e-9)
	if e.Has(regression.SetAside) {
		t.Error(e.Notices)
	}
}

func TestMemoryForgetsAGlitch(t *testing.T) {
	for _, logistic := range []bool{false, true} {
		w := newWorld(truth.Rand(t), logistic, 0, 0.5, 1, -1)
		r := fitted(t, regression.Config{Logistic: logistic, Memory: 1000}, w.rows(2000))
		add(t, r, []float64{1e5, 0, 0})
		w.b[1] = -1
		add(t, r, w.rows(5000)...)
		finds(t, r, w)
	}
}

// padasip, issue 5; nara_wpe, issue 43; eliza, pull request 9612.
func TestNoWindUpWhileAFeatureStandsStill(t *testing.T) {
	for name, c := range map[string]struct{ level, jitter float64 }{"zero": {}, "constant": {level: 2}, "near silence": {jitter: 1e-6}} {
		for _, logistic := range []bool{false, true} {
			t.Run(name, func(t *testing.T) {
				w := newWorld(truth.Rand(t), logistic, 0, 0.5, 1, -1)
				r := fitted(t, regression.Config{Logistic: logistic, Memory: 2000}, w.rows(4000))
				before := r.Estimate().Components[1]
				for range 200_000 {
					add(t, r, w.row(c.level+c.jitter*w.rng.NormFloat64(), w.rng.NormFloat64()))
				}
				finds(t, r, w)
				after := r.Estimate().Components[1]
				truth.Between(t, "growth of the interval", (*after.Upper-*after.Lower)/(*before.Upper-*before.Lower), 0.5, 2)
				w.b[1] = -1
				add(t, r, w.rows(6000)...)
				finds(t, r, w)
			})
		}
	}
}

func TestZerosAreDataAndDoNoHarm(t *testing.T) {
	for _, memory := range []int{0, 8} {
		r := fitted(t, regression.Config{Memory: memory}, append(slices.Repeat([][]float64{{0, 0}}, 1100), []float64{1, 2}))
		b := values(r.Estimate())
		truth.Near(t, "intercept", b[0], 0, 1e-12)
		truth.Near(t, "slope", b[1], 2, 1e-12)
	}
}

func TestALongRunOfOneClassDoesNotWindUp(t *testing.T) {
	w := newWorld(truth.Rand(t), true, 0, 0.5, 1, -1)
	r := fitted(t, methods["logistic memory"], w.rows(1000))
	for range 100_000 {
		add(t, r, append(w.features(), 1))
	}
	truth.Between(t, "intercept", values(r.Estimate())[0], 5, 25)
	add(t, r, w.rows(5000)...)
	finds(t, r, w)
}

// Vowpal Wabbit, issue 2241. The only weights here are Newton's, which vanish for a sure prediction.
func TestARowOfNoWeightChangesNothing(t *testing.T) {
	r := fitted(t, methods["logistic"], newWorld(truth.Rand(t), true, 0, 0.5, 1, -1).rows(1500))
	before := values(r.Estimate())
	add(t, r, []float64{700, 0, 1}, []float64{-5000, 0, 0})
	truth.Between(t, "relative change", relativeError(values(r.Estimate()), before), 0, 1e-6)
}

// River, issue 1964 and pull request 981; lib_dsp, issue 134.
func TestUnitsAndOffsetsDoNotMatter(t *testing.T) {
	forEachMethod(t, func(t *testing.T, config regression.Config) {
		rows := newWorld(truth.Rand(t), config.Logistic, 0, 0.5, 1, -1).rows(1500)
		want := truth.Must(fitted(t, config, rows).Predict([]float64{1, 2}))
		for _, c := range []struct{ x, offset, y float64 }{{1, 0, 100}, {1e-6, 0, 1e-6}, {1e40, 0, 1e-40}, {1, 1e9, 1}} {
			if config.Logistic {
				c.y = 1
			}
			r := build(config, 2)
			for _, row := range rows {
				add(t, r, []float64{row[0]*c.x + c.offset, row[1], row[2] * c.y})
			}
			got := truth.Must(r.Predict([]float64{c.x + c.offset, 2}))
			for i, pair := range [][2]*float64{{got.Value, want.Value}, {got.Lower, want.Lower}, {got.Upper, want.Upper}, {got.TargetUpper, want.TargetUpper}} {
				if i < 3 || !config.Logistic {
					truth.Near(t, "prediction", *pair[0]/c.y, *pair[1], 1e-4)
				}
			}
		}
	})
}

func TestSeparableClassesGiveFiniteCoefficients(t *testing.T) {
	r, rng := build(methods["logistic"], 1), truth.Rand(t)
	for range 5000 {
		x := rng.NormFloat64()
		add(t, r, []float64{x, max(0, math.Copysign(1, x))})
	}
	e := r.Estimate()
	truth.Between(t, "slope", values(e)[1], 10, 100)
	if e.Status != estimator.Ready {
		t.Errorf("the status is %v", e.Status)
	}
}
