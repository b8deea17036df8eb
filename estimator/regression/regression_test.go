package regression_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/regression"
	"github.com/monro/monro/estimator/sa"
)

func Example() {
	r := truth.Must(regression.New(regression.Config{Features: []string{"load"}}))
	for load, watts := range []float64{50.2, 69.7, 90.1, 110.3, 129.8} {
		_ = r.Add(float64(load), watts)
	}
	for _, c := range r.Estimate().Components {
		fmt.Printf("%s %.2f\n", c.Label, *c.Value)
	}
	p, _ := r.Predict([]float64{5})
	fmt.Printf("next %.0f to %.0f\n", *p.TargetLower, *p.TargetUpper)
	// Output:
	// intercept 50.06
	// load 19.98
	// next 149 to 151
}

func TestBadConfigsNameTheCause(t *testing.T) {
	a := []string{"a"}
	for want, config := range map[string]regression.Config{
		`features is not set; want at least one name`:                                               {},
		`features is 129 long; want at most 128, or 4096 with sgd`:                                  {Features: make([]string, 129)},
		`features[0] is ""; want 1 to 64 bytes without control characters`:                          {Features: []string{""}},
		`features[0] is "a\n"; want 1 to 64 bytes without control characters`:                       {Features: []string{"a\n"}},
		`features[1] is "a"; want a name that no other feature has`:                                 {Features: []string{"a", "a"}},
		`features[0] is "intercept"; want another name, since every model has an intercept already`: {Features: []string{"intercept"}},
		`memory is 7; want at least 8, which is 4 for each coefficient`:                             {Features: a, Memory: 7},
		`sgd.batch_size is -1; want 1 to 1048576`:                                                   {Features: a, SGD: &regression.SGD{BatchSize: -1}},
		`sgd.momentum.decay is 1; want a value above 0 and at most 0.999, such as 0.9`:              {Features: a, SGD: &regression.SGD{Momentum: sa.Momentum{Decay: 1}}},
	} {
		_, err := regression.New(config)
		truth.Refused(t, err, want)
	}
}

func TestALogisticTargetIsZeroOrOne(t *testing.T) {
	r := build(methods["logistic"], 1)
	if err := r.Add(1, -1); !errors.Is(err, estimator.ErrInvalidValue) || r.Estimate().Count != 0 {
		t.Errorf("the error is %v", err)
	}
	if e := truth.Feed(t, r, 1, 1, 2, 1); !e.Has(regression.OneClass) || e.Status != estimator.WarmingUp {
		t.Errorf("with one class the notices are %v", e.Notices)
	}
}

func TestPredictChecksItsRowAndChangesNothing(t *testing.T) {
	forEachMethod(t, func(t *testing.T, config regression.Config) {
		r := build(config, 2)
		if p, err := r.Predict([]float64{1, 2}); err != nil || p != (estimator.Prediction{}) {
			t.Errorf("with no data: %v, %v", p, err)
		}
		add(t, r, newWorld(truth.Rand(t), config.Logistic, 0, 0.5, 1, -1).rows(300)...)
		before := truth.Must(r.AppendBinary(nil))
		for want, row := range map[error][]float64{estimator.ErrWidth: {1}, estimator.ErrNotFinite: {1, math.NaN()}, estimator.ErrTooLarge: {1, 1e200}, nil: {1, 1e100}} {
			if _, err := r.Predict(row); !errors.Is(err, want) {
				t.Errorf("%v gives %v; want %v", row, err, want)
			}
		}
		if !slices.Equal(before, truth.Must(r.AppendBinary(nil))) {
			t.Error("the state has changed")
		}
	})
}

func TestAConstantFeatureIsNamedUntilItVaries(t *testing.T) {
	forEachMethod(t, func(t *testing.T, config regression.Config) {
		w, r := newWorld(truth.Rand(t), config.Logistic, 0, 0.5, 1, -1), build(config, 2)
		for range 1500 {
			add(t, r, w.row(0.1, w.rng.NormFloat64()))
		}
		e := r.Estimate()
		if e.Components[1].Value != nil || e.Status != estimator.Ready || !e.Has(regression.NotIdentified) || !strings.Contains(e.Notices[0].Message, `"x1"`) {
			t.Errorf("the status is %v, and the notices %v", e.Status, e.Notices)
		}
		if truth.Must(r.Predict([]float64{0.1, 1})).Lower == nil || truth.Must(r.Predict([]float64{0.2, 1})).Lower != nil {
			t.Error("want an interval at the constant's value, and none elsewhere")
		}
		add(t, r, w.rows(8000)...)
		finds(t, r, w)
	})
}

func TestARedundantFeatureLeavesTheRestAsTheyWere(t *testing.T) {
	rng := truth.Rand(t)
	for run := range 100 {
		config, offset := regression.Config{Memory: run % 2 * 100}, math.Pow(10, float64(run%7))
		with, without := build(config, 4), build(config, 3)
		for _, row := range newWorld(rng, false, 0, 0.5, 1, -1, 2).rows(300) {
			a, b := row[0]+offset, row[1]
			add(t, with, []float64{a, b, 0.3*a + 0.7*b, row[2], row[3]})
			add(t, without, []float64{a, b, row[2], row[3]})
		}
		e := with.Estimate()
		if e.Components[3].Value != nil || !e.Has(regression.NotIdentified) {
			t.Fatalf("with an offset of %v, x3 is identified", offset)
		}
		e.Components = slices.Delete(e.Components, 3, 4)
		truth.Near(t, "relative error", relativeError(values(e), values(without.Estimate())), 0, 1e-3)
		if truth.Must(with.Predict([]float64{offset, 0, 0.3 * offset, 1})).Lower == nil || truth.Must(with.Predict([]float64{offset, 0, offset, 1})).Lower != nil {
			t.Fatal("want an interval where the redundancy holds, and none elsewhere")
		}
	}
}

func TestSortedClassesAndLongStepsAreNoticed(t *testing.T) {
	rows := newWorld(truth.Rand(t), true, 0, 0.5, 1, -1).rows(3000)
	slices.SortStableFunc(rows, func(a, b []float64) int { return int(a[2] - b[2]) })
	if e := fitted(t, methods["logistic"], rows).Estimate(); !e.Has(estimator.Correlated) {
		t.Errorf("sorted classes: the notices are %v", e.Notices)
	}
	long := regression.Config{SGD: &regression.SGD{Schedule: &sa.Schedule{Gain: 1e6, Adaptation: sa.AdaGrad}}}
	if e := fitted(t, long, rows).Estimate(); !e.Has(estimator.Diverging) || e.Status != estimator.Unreliable {
		t.Errorf("long steps: the notices are %v", e.Notices)
	}
}

func observing(t testing.TB, config regression.Config, features int) (*regression.Regression, func()) {
	r, i := build(config, features), 0
	rows := newWorld(truth.Rand(t), config.Logistic, 0, make([]float64, features+1)...).rows(4096)
	return r, func() {
		if i++; r.Add(rows[i%len(rows)]...) != nil {
			t.Fatal("a row is refused")
		}
	}
}

func TestObservingDoesNotAllocate(t *testing.T) {
	forEachMethod(t, func(t *testing.T, config regression.Config) {
		_, update := observing(t, config, 3)
		truth.NoAllocations(t, update)
	})
}

func Benchmark(b *testing.B) {
	for name, config := range methods {
		r, update := observing(b, config, 5)
		b.Run("observe/"+name, func(b *testing.B) { truth.Benchmark(b, update) })
		b.Run("estimate/"+name, func(b *testing.B) {
			for b.Loop() {
				r.Estimate()
			}
		})
	}
}
