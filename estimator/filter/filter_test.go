package filter_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/filter"
	"github.com/monro/monro/estimator/internal/truth"
)

func TestWarmsUpUntilTheLineIsFull(t *testing.T) {
	f := build(len(path), nlms)
	if before, after := identify(t, f, len(path)-1, 1).Status, identify(t, f, 1, 1).Status; before != estimator.WarmingUp || after != estimator.Ready {
		t.Errorf("the status is %v and then %v; want warming up and then ready", before, after)
	}
}

func TestEachChannelHasADelayLine(t *testing.T) {
	const n = 5000
	rng := truth.Rand(t)
	left, right := white(rng, n), white(rng, n)
	var inputs []float64
	for i := range n {
		inputs = append(inputs, left[i], right[i])
	}
	targets := sum(convolve(path[:2], left), convolve(path[2:], right))
	for _, method := range methods {
		f := truth.Must(filter.New(filter.Config{Taps: 2, Channels: 2, Method: method}))
		truth.Must(f.Filter(inputs, targets))
		e := f.Estimate()
		truth.Near(t, fmt.Sprintf("%T's error", method), distance(e, path), 0, 0.02)
		for i, want := range []string{"0:0", "0:1", "1:0", "1:1"} {
			if got := e.Components[i].Label; got != want {
				t.Errorf("component %d is %q; want %q", i, got, want)
			}
		}
	}
}

func TestFrozenInitialWeightsAreAFixedFilter(t *testing.T) {
	for _, method := range methods {
		f := truth.Must(filter.New(filter.Config{Taps: 2, Channels: 2, InitialWeights: []float64{1, 2, 3, 4}, Method: method}))
		f.SetFrozen(true)
		if got, want := truth.Must(f.Filter([]float64{1, 0, 0, 0, 0, 1, 0, 0}, make([]float64, 4))), []float64{1, 2, 3, 4}; !slices.Equal(got, want) {
			t.Errorf("%T: the impulse responses are %v; want %v", method, got, want)
		}
	}
}

func TestInitialWeightsHelpIfRightAndFadeIfWrong(t *testing.T) {
	for _, taps := range []int{16, 64} {
		rng := truth.Rand(t)
		right := randomPath(rng, taps)
		inputs := white(rng, 10_000)
		clean := convolve(right, inputs)
		targets := sum(clean, scaled(0.1, white(rng, len(clean))))
		errorOver := func(initial []float64, from, to int) float64 {
			outputs := truth.Must(truth.Must(filter.New(filter.Config{Taps: taps, InitialWeights: initial})).Filter(inputs, targets))
			return decibels(meanSquareError(outputs[from:to], clean[from:to]))
		}
		truth.Between(t, "the early error in dB from the right weights", errorOver(right, 0, 4*taps), math.Inf(-1), -20)
		for _, factor := range []float64{-1, 1e90} {
			truth.Between(t, "the late error in dB from wrong ones", errorOver(scaled(factor, right), 8000, 10_000), math.Inf(-1), -25)
		}
	}
}

func TestAFrozenFilterMeasuresButDoesNotLearn(t *testing.T) {
	for _, method := range methods {
		trained, rng := build(len(path), method), truth.Rand(t)
		inputs := append(white(rng, 3000), make([]float64, len(path))...)
		truth.Must(trained.Filter(inputs, sum(convolve(path, inputs), scaled(0.01, white(rng, len(inputs))))))
		trained.SetFrozen(true)
		before, f := trained.Estimate(), build(len(path), method)
		if err := f.UnmarshalBinary(truth.Must(trained.AppendBinary(nil))); err != nil || !f.Frozen() {
			t.Fatalf("%T: restoring gives %v, and frozen is %v", method, err, f.Frozen())
		}

		inputs = white(rng, 3000)
		opposite := scaled(-1, convolve(path, inputs))
		outputs, e := truth.Must(f.Filter(inputs, opposite)), f.Estimate()
		if e.Count != before.Count+3000 || e.Phase != "frozen" || distance(e, weights(before)) != 0 {
			t.Errorf("%T: frozen at %+v, it went on to %+v", method, before, e)
		}
		truth.Near(t, "the outputs' distance from the weights'", floats.Distance(outputs, convolve(weights(e), inputs), 2), 0, 1e-9)
		truth.Near(t, "the reduction", e.Figures["reduction_db"], decibels(power(opposite[2000:])/meanSquareError(outputs[2000:], opposite[2000:])), 0.1)

		f.SetFrozen(false)
		inputs = white(rng, 10_000)
		truth.Must(f.Filter(inputs, scaled(-1, convolve(path, inputs))))
		truth.Near(t, fmt.Sprintf("%T's error after resuming", method), distance(f.Estimate(), scaled(-1, path)), 0, 0.02)
	}
}

func TestFiguresAreOfRecentSamples(t *testing.T) {
	f := truth.Must(filter.New(filter.Config{Taps: 1, InitialWeights: []float64{8}}))
	f.SetFrozen(true)
	check := func(samples int) {
		t.Helper()
		figures := truth.Feed(t, f, slices.Repeat([]float64{1, 10}, samples)...).Figures
		truth.Near(t, "error_power", figures["error_power"], 4, 1e-12)
		truth.Near(t, "reduction_db", figures["reduction_db"], decibels(25), 1e-12)
	}
	check(3)
	truth.Feed(t, f, 1, filter.MaxMagnitude)
	check(1024)
	if figures := truth.Feed(t, f, make([]float64, 2*1024)...).Figures; figures["error_power"] != 0 || len(figures) != 2 {
		t.Errorf("in silence the figures are %v; want no error and no reduction", figures)
	}
}

func TestErrorsNameTheSample(t *testing.T) {
	_, err := build(1, lms).Filter([]float64{1, 2}, []float64{1, math.NaN()})
	if want := "targets[1]: NaN is not a finite number"; err == nil || err.Error() != want {
		t.Errorf("the error is %v; want %q", err, want)
	}
}

func TestConfigErrors(t *testing.T) {
	for want, config := range map[string]filter.Config{
		"taps is 0; want 1 to 16384":                                                             {},
		"channels is 3; want 1 to 2, for at most 16384 weights in all":                           {Taps: 8192, Channels: 3},
		"initial_weights is a list of 1; want 4, one per tap of each channel":                    {Taps: 2, Channels: 2, InitialWeights: []float64{1}},
		"initial_weights[0] is NaN; want a size of at most 1e+100":                               {Taps: 1, InitialWeights: []float64{math.NaN()}},
		"lms.step is 0; want a number above 0, such as 0.1 / (taps x mean square input)":         {Taps: 8, Method: filter.LMS{}},
		"lms.leakage is 1; want 0 or more and below 1, such as 0.0001":                           {Taps: 8, Method: filter.LMS{Step: 1, Leakage: 1}},
		"nlms.step is 2; want a value between 0 and 2, such as 0.5":                              {Taps: 8, Method: filter.NLMS{Step: 2}},
		"nlms.step is 1.8; want a value below 1.5, which is 2 less the leakage":                  {Taps: 8, Method: filter.NLMS{Step: 1.8, Leakage: 0.5}},
		"nlms.epsilon is -1; want 0 or more, such as 0.001":                                      {Taps: 8, Method: filter.NLMS{Step: 1, Epsilon: -1}},
		"sign_sign.step is 0; want a number above 0, such as a thousandth of the largest weight": {Taps: 8, Method: filter.SignSign{}},
		"affine_projection.order is 9; want 1 to 8 with 16384 weights":                           {Taps: 16384, Method: filter.AffineProjection{Step: 1, Order: 9}},
		"rls.forgetting is 0; want a value above 0 and at most 1, such as 0.999":                 {Taps: 8, Method: filter.RLS{}},
		"rls.epsilon is 0; want a number above 0, such as 0.001":                                 {Taps: 8, Method: filter.RLS{Forgetting: 1}},
		"taps x channels is 513; want at most 512 with rls; the default method takes more":       {Taps: 513, Method: rls},
	} {
		_, err := filter.New(config)
		truth.Refused(t, err, want)
	}
}

func TestObserveDoesNotAllocate(t *testing.T) {
	truth.NoAllocations(t, truth.Observing(t, build(33, auto)))
	for _, method := range methods {
		truth.NoAllocations(t, truth.Observing(t, build(8, method)))
	}
}

func BenchmarkObserve(b *testing.B) {
	for _, taps := range []int{8, 32, 256} {
		for _, method := range []filter.Method{auto, nlms, affine, rls} {
			b.Run(fmt.Sprintf("%T %d", method, taps), func(b *testing.B) { truth.Benchmark(b, truth.Observing(b, build(taps, method))) })
		}
	}
}

func BenchmarkObserveBatch(b *testing.B) {
	for _, taps := range []int{8, 16, 32, 256, 1024} {
		for _, method := range []filter.Method{auto, nlms} {
			b.Run(fmt.Sprintf("%T %d", method, taps), func(b *testing.B) {
				truth.BenchmarkBatches(b, build(taps, method), truth.Rand(b).NormFloat64)
			})
		}
	}
}
