package filter_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/estimatortest"
	"github.com/monro/monro/estimator/filter"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/internal/reference"
)

var (
	lms  = filter.LMS{Step: 0.02}
	nlms = filter.NLMS{Step: 0.5, Epsilon: filter.DefaultEpsilon}
	// path is the system to be identified.
	path = []float64{1, -0.5, 0.25, 0.1}
)

func build(taps int, method filter.Method) *filter.Filter {
	return truth.Must(filter.New(filter.Config{Taps: taps, Method: method}))
}

// distance is the largest difference between an estimate's weights and the wanted ones.
func distance(e estimator.Estimate, want []float64) (worst float64) {
	for i, w := range want {
		worst = max(worst, math.Abs(*e.Components[i].Value-w))
	}
	return worst
}

// identify feeds n samples of white input of the given size, and the path's answer to them.
func identify(t *testing.T, f *filter.Filter, n int, size float64) estimator.Estimate {
	rng := truth.Rand(t)
	inputs, targets := truth.Draw(n, func() float64 { return size * rng.NormFloat64() }), make([]float64, n)
	for i := range targets {
		for delay, w := range path[:min(i+1, len(path))] {
			targets[i] += w * inputs[i-delay]
		}
	}
	truth.Must(f.Filter(inputs, targets))
	return f.Estimate()
}

func TestMatchesPadasip(t *testing.T) {
	for _, name := range []string{"lms_taps_coloured", "lms_taps_gap_switch", "nlms_taps_coloured", "nlms_taps_gap_switch"} {
		t.Run(name, func(t *testing.T) {
			var golden struct {
				Algorithm string
				N         int
				Params    struct{ Mu, Eps float64 }
				U, D, Y   []float64
				Weights   []float64 `json:"w_final"`
			}
			reference.JSON(t, "golden/"+name+".json", &golden)
			if len(golden.Y) == 0 || len(golden.Weights) != golden.N {
				t.Fatal("the file has no outputs or weights")
			}
			f := build(golden.N, filter.LMS{Step: golden.Params.Mu})
			if golden.Algorithm == "nlms" {
				f = build(golden.N, filter.NLMS{Step: golden.Params.Mu, Epsilon: golden.Params.Eps})
			}
			outputs := truth.Must(f.Filter(golden.U, golden.D))
			worst := distance(f.Estimate(), golden.Weights)
			for i, want := range golden.Y {
				worst = max(worst, math.Abs(outputs[i]-want))
			}
			truth.Between(t, "largest difference", worst, 0, 1e-9)
		})
	}
}

func TestUpdateByHand(t *testing.T) {
	for _, tc := range []struct {
		method           filter.Method
		outputs, weights []float64
	}{
		{filter.LMS{Step: 0.25}, []float64{0, 2}, []float64{4, 1.5}},
		{filter.NLMS{Step: 1, Epsilon: 3}, []float64{0, 2}, []float64{2.5, 0.75}},
	} {
		f := build(2, tc.method)
		if got := truth.Must(f.Filter([]float64{1, 2}, []float64{4, 8})); !slices.Equal(got, tc.outputs) || distance(f.Estimate(), tc.weights) != 0 {
			t.Errorf("%T: outputs %v, weights off by %v; want %v and %v", tc.method, got, distance(f.Estimate(), tc.weights), tc.outputs, tc.weights)
		}
	}
}

func TestWarmsUpUntilTheLineIsFull(t *testing.T) {
	f := build(len(path), nlms)
	if before, after := identify(t, f, len(path)-1, 1).Status, identify(t, f, 1, 1).Status; before != estimator.WarmingUp || after != estimator.Ready {
		t.Errorf("the status is %v and then %v; want warming up and then ready", before, after)
	}
}

func TestLMSBlowsUpAndRecovers(t *testing.T) {
	f := build(len(path), lms)
	truth.Near(t, "the error at a stable step", distance(identify(t, f, 2000, 1), path), 0, 1e-9)

	e := identify(t, f, 5000, 10)
	if e.Status != estimator.Diverged || !e.Has(estimator.Diverging) || distance(e, make([]float64, len(path))) != 0 {
		t.Fatalf("on loud input the estimate is %+v; want it diverged, with zero weights", e)
	}
	var advised float64
	_, advice, _ := strings.Cut(e.Notices[0].Message, "below ")
	truth.Must(fmt.Sscanf(advice, "%g,", &advised))
	truth.Near(t, "the error at the advised step", distance(identify(t, build(len(path), filter.LMS{Step: advised}), 5000, 10), path), 0, 1e-9)

	if e = identify(t, f, 3000, 1); e.Status != estimator.Ready || len(e.Notices) > 0 {
		t.Errorf("once the input is quiet again the estimate is %+v; want it ready", e)
	}
	truth.Near(t, "the error after recovery", distance(e, path), 0, 1e-9)
}

func TestLearningResumes(t *testing.T) {
	for name, upset := range map[string][]float64{
		// https://github.com/matousc89/padasip/issues/5
		"zeros": make([]float64, 2*1100),
		// https://github.com/fgnt/nara_wpe/issues/43
		"a constant": slices.Repeat([]float64{0.5, 0.3}, 200_000),
		// https://github.com/VowpalWabbit/vowpal_wabbit/issues/651
		"a huge input":  {1e20, 1},
		"a huge target": {1, filter.MaxMagnitude},
	} {
		for _, method := range []filter.Method{lms, nlms} {
			f := build(len(path), method)
			identify(t, f, 100, 1)
			truth.Feed(t, f, upset...)
			truth.Near(t, fmt.Sprintf("%T's error after %s", method, name), distance(identify(t, f, 20_000, 1), path), 0, 1e-9)
		}
	}
	// https://github.com/VowpalWabbit/vowpal_wabbit/issues/537
	if err := build(1, lms).Observe([]float64{1e200, 1}, estimator.Time{}); !errors.Is(err, estimator.ErrTooLarge) {
		t.Errorf("an input of 1e200 gives %v; want %v", err, estimator.ErrTooLarge)
	}
}

// The moves that undo a huge weight are themselves huge, and must not be skipped.
func TestNLMSUnlearnsTheLargestWeight(t *testing.T) {
	f := build(1, filter.NLMS{Step: 1.5})
	truth.Feed(t, f, 1, 0.6*filter.MaxMagnitude)
	truth.Near(t, "the error", distance(truth.Feed(t, f, slices.Repeat([]float64{1, 2}, 1000)...), []float64{2}), 0, 1e-9)
}

func TestEpsilonSetsWhatCountsAsSilence(t *testing.T) {
	// https://github.com/elizaOS/eliza/pull/9612
	f := build(1, nlms)
	truth.Feed(t, f, slices.Repeat([]float64{1, 1}, 100)...)
	truth.Near(t, "the error after noise in near silence", distance(truth.Feed(t, f, 1e-6, 0.01), []float64{1}), 0, 1e-4)

	// https://github.com/xmos/lib_dsp/issues/134
	tiny := append(make([]float64, 20), slices.Repeat([]float64{1e-6, 2e-6}, 1000)...)
	truth.Near(t, "the error on tiny input with no epsilon", distance(truth.Feed(t, build(1, filter.NLMS{Step: 0.5}), tiny...), []float64{2}), 0, 1e-9)
}

func TestErrorsNameTheSample(t *testing.T) {
	_, err := build(1, lms).Filter([]float64{1, 2}, []float64{1, math.NaN()})
	if want := "targets[1]: NaN is not a finite number"; err == nil || err.Error() != want {
		t.Errorf("the error is %v; want %q", err, want)
	}
}

func TestConfigErrors(t *testing.T) {
	for want, config := range map[string]filter.Config{
		"taps is 0; want 1 to 16384":                                                     {Method: lms},
		"lms.step is 0; want a number above 0, such as 0.1 / (taps x mean square input)": {Taps: 8, Method: filter.LMS{}},
		"nlms.step is 2; want a value between 0 and 2, such as 0.5":                      {Taps: 8, Method: filter.NLMS{Step: 2}},
		"nlms.epsilon is -1; want 0 or more, such as 0.001":                              {Taps: 8, Method: filter.NLMS{Step: 1, Epsilon: -1}},
	} {
		_, err := filter.New(config)
		truth.Refused(t, err, want)
	}
}

func TestExtremeStepsConform(t *testing.T) {
	truth.Slow(t)
	for _, method := range []filter.Method{filter.LMS{Step: 1e100}, filter.LMS{Step: 1e-200}, filter.NLMS{Step: 1.999}} {
		estimatortest.Conform(t, func() estimator.Estimator { return build(3, method) })
	}
}

func TestObserveDoesNotAllocate(t *testing.T) {
	truth.NoAllocations(t, truth.Observing(t, build(8, nlms)))
}

func BenchmarkObserve(b *testing.B) {
	for _, taps := range []int{8, 256} {
		b.Run(fmt.Sprint("nlms ", taps), func(b *testing.B) { truth.Benchmark(b, truth.Observing(b, build(taps, nlms))) })
	}
}
