package readings_test

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/filter"
	"github.com/monro/monro/estimator/mean"
	"github.com/monro/monro/estimator/quantile"
	"github.com/monro/monro/estimator/readings"
	"github.com/monro/monro/estimator/regression"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/codec"
)

var thermometer = readings.Config{Min: new(-40.0), Max: new(1000.0), Missing: []float64{85, 999.9, 1e-300}}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func screenedMean(config mean.Config) readings.Screened {
	return must(readings.Screen(must(mean.New(config)), thermometer))
}

func minute(n int) estimator.Time {
	return estimator.Time{UnixNano: time.Date(2030, 1, 1, 0, n, 0, 0, time.UTC).UnixNano(), Measured: true}
}

// feed observes a value a minute.
func feed(t *testing.T, o estimator.Observer, values ...float64) estimator.Estimate {
	t.Helper()
	for i, row := range slices.Collect(slices.Chunk(values, o.Width())) {
		if err := o.Observe(row, minute(i)); err != nil {
			t.Fatal(err)
		}
	}
	return o.Estimate()
}

func TestWhichReadingsAreInvalid(t *testing.T) {
	for v, want := range map[float64]bool{
		-40: false, 1000: false, 0: false, 85.0625: false,
		-40.1: true, 1000.1: true, 85: true, 999.9: true, float64(float32(999.9)): true, -math.MaxFloat64: true,
	} {
		e := feed(t, screenedMean(mean.Config{}), v)
		_, counted := e.Figures["invalid"]
		if !counted || e.Count != 1 || e.Status != estimator.WarmingUp || e.Has(readings.Invalid) != want || (e.Components[0].Value == nil) != want {
			t.Errorf("%v gives %+v; want invalid: %v", v, e, want)
		}
	}
}

func TestAnInvalidRowLeavesNoTrace(t *testing.T) {
	want := feed(t, must(mean.New(mean.Config{Width: 2})), 1, 2, 3, 4)
	got := feed(t, screenedMean(mean.Config{Width: 2}), 1, 2, 9, 85, -127, 9, 3, 4)
	if !reflect.DeepEqual(got.Components, want.Components) || got.Count != 4 || got.Figures["invalid"] != 2 || got.Has(readings.Invalid) {
		t.Errorf("got %+v; want %+v", got, want)
	}
}

func TestWhatIsNoReadingIsStillRefused(t *testing.T) {
	s := screenedMean(mean.Config{Width: 2})
	for _, c := range []struct {
		values []float64
		want   error
	}{{[]float64{85, math.NaN()}, estimator.ErrNotFinite}, {[]float64{math.Inf(1), 1}, estimator.ErrNotFinite}, {[]float64{85}, estimator.ErrWidth}} {
		if err := s.Observe(c.values, estimator.Time{}); !errors.Is(err, c.want) || s.Estimate().Status != estimator.Empty {
			t.Errorf("%v gives %v; want %v, and nothing counted", c.values, err, c.want)
		}
	}
}

func TestTheNoticeDescribesTheRun(t *testing.T) {
	for want, values := range map[string][]float64{
		"The latest reading, at 2030-01-01T00:02:00Z, is invalid, and is left out: it is 85, a code":                               {85, 20, 85},
		"The latest 2 readings, since 2030-01-01T00:01:00Z, are invalid, and are left out: the last is -127, below the min of -40": {20, 85, -127},
		"4294967295, above the max of 1000. Check the sensor":                                                                      {math.MaxUint32},
	} {
		saved := screenedMean(mean.Config{})
		feed(t, saved, values...)
		restored := screenedMean(mean.Config{})
		if err := restored.UnmarshalBinary(must(saved.AppendBinary(nil))); err != nil {
			t.Fatal(err)
		}
		if got := restored.Estimate().Notices; len(got) != 1 || !strings.Contains(got[0].Message, want) {
			t.Errorf("got %v; want %q", got, want)
		}
	}
	if err := screenedMean(mean.Config{}).UnmarshalBinary([]byte{2}); !errors.Is(err, codec.ErrNewerFormat) {
		t.Errorf("a later version gives %v", err)
	}
}

func TestAnInvalidReadingEndsAHeldValue(t *testing.T) {
	s := screenedMean(mean.Config{Held: true})
	feed(t, s, 10, 85, 85, 85, 30)
	if got := *s.EstimateAfter(estimator.Wait{Elapsed: 3 * time.Minute}).Components[0].Value; math.Abs(got-25) > 1e-9 {
		t.Errorf("got %v; want 10 for a minute and 30 for three", got)
	}
}

func TestAModelLeavesOutCodesAndWillNotPredictFromThem(t *testing.T) {
	config := regression.Config{Features: []string{"x"}, Logistic: true}
	s := must(readings.Screen(must(regression.New(config)), readings.Config{Missing: []float64{-9999}}))
	plain := must(regression.New(config))
	feed(t, plain, 1, 0, 2, 1, 3, 0, 4, 1)
	feed(t, s, 1, 0, 2, 1, -9999, 1, 5, -9999, 3, 0, 4, 1)
	if got, want := must(s.(estimator.Predictor).Predict([]float64{2})), must(plain.Predict([]float64{2})); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v; want %+v", got, want)
	}
	if _, err := s.(estimator.Predictor).Predict([]float64{-9999}); !errors.Is(err, estimator.ErrInvalidValue) {
		t.Errorf("a code gives %v", err)
	}
}

func TestAbilitiesAreKeptAndNotInvented(t *testing.T) {
	table := must(readings.Screen(must(quantile.NewTable(quantile.Config{})), thermometer))
	feed(t, table, 1, 2, 85)
	if e := must(table.(estimator.TimelyDistribution).EstimateAtAfter([]float64{0.75}, estimator.Wait{})); *e.Components[0].Value != 2 || e.Count != 3 {
		t.Errorf("got %+v", e)
	}
	unwise := screenedMean(mean.Config{Schedule: &sa.Schedule{Gain: 1, Power: 2}})
	_, distribution := unwise.(estimator.Distribution)
	_, predictor := unwise.(estimator.Predictor)
	if distribution || predictor || len(unwise.Warnings()) == 0 {
		t.Errorf("a mean is a distribution: %v, a predictor: %v, and warns of %v", distribution, predictor, unwise.Warnings())
	}
	for _, unsuited := range []estimator.Observer{must(filter.New(filter.Config{Taps: 2})), must(regression.New(regression.Config{Features: []string{"x"}}))} {
		if _, err := readings.Screen(unsuited, thermometer); err == nil {
			t.Errorf("%T takes bounds", unsuited)
		}
	}
}

func BenchmarkObserveBatch(b *testing.B) {
	values := make([]float64, 1000)
	for i := range values {
		values[i] = float64(i % 50)
	}
	for name, o := range map[string]estimator.BatchObserver{"plain": must(mean.New(mean.Config{})), "screened": screenedMean(mean.Config{})} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(o.ObserveBatch(values, estimator.Time{}))
			}
		})
	}
}
