package filter_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/filter"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/internal/testing/estimatortest"
)

// The path to learn is new, so a filter that merely keeps its weights fails.
func TestLearningResumes(t *testing.T) {
	const huge = filter.MaxMagnitude
	for name, upset := range map[string][]float64{
		// https://github.com/matousc89/padasip/issues/5
		"zeros": make([]float64, 2*1100),
		// https://github.com/fgnt/nara_wpe/issues/43
		"a constant": slices.Repeat([]float64{0.5, 0.3}, 200_000),
		// https://github.com/VowpalWabbit/vowpal_wabbit/issues/651
		"a large input":     {1e6, 1},
		"a huge input":      {1e20, 1},
		"the largest input": {huge, 1},
		"a large target":    {1, 1e6},
		"a huge target":     {1, huge},
		"a huge spell":      slices.Repeat([]float64{huge, -huge, 1, huge}, 1000),
		"a faint spell":     slices.Repeat([]float64{1e-150, 1, 5e-324, huge}, 1000),
	} {
		if testing.Short() && len(upset) > 10_000 {
			continue
		}
		for _, method := range methods {
			for _, taps := range []int{len(path), 33} {
				if _, isDefault := method.(filter.Auto); !isDefault && taps > len(path) {
					continue
				}
				for _, before := range []int{0, 1000} {
					f, inputs := build(taps, method), white(truth.Rand(t), before)
					truth.Must(f.Filter(inputs, scaled(-1, inputs)))
					truth.Feed(t, f, upset...)
					what := fmt.Sprintf("%#v, %d taps: the error after %d samples and %s", method, taps, before, name)
					truth.Near(t, what, distance(identify(t, f, 20_000, 1), path), 0, 0.02)
				}
			}
		}
	}
	// https://github.com/VowpalWabbit/vowpal_wabbit/issues/537
	if err := build(1, auto).Observe([]float64{1e200, 1}, estimator.Time{}); !errors.Is(err, estimator.ErrTooLarge) {
		t.Errorf("an input of 1e200 gives %v; want %v", err, estimator.ErrTooLarge)
	}
}

func TestAGlitchKillsNoChannel(t *testing.T) {
	neverForgets := filter.RLS{Forgetting: 1, Epsilon: filter.DefaultEpsilon}
	for _, method := range []filter.Method{auto, neverForgets} {
		for _, glitch := range [][]float64{{1e20, 1, 1}, {1, 1, 1e20}} {
			f, rng := truth.Must(filter.New(filter.Config{Taps: 1, Channels: 2, Method: method})), truth.Rand(t)
			truth.Feed(t, f, glitch...)
			for range 10_000 {
				a, b := rng.NormFloat64(), rng.NormFloat64()
				truth.Must(f.Filter([]float64{a, b}, []float64{2*a - b}))
			}
			truth.Near(t, fmt.Sprintf("%T's error after %v", method, glitch), distance(f.Estimate(), []float64{2, -1}), 0, 1e-3)
		}
	}
}

func TestFollowsANewPathAtALowerLevel(t *testing.T) {
	for _, d := range defaults {
		f, rng := build(d.taps, d.method), truth.Rand(t)
		excess(rng, f, d.taps, white(rng, 100*d.taps), 100*d.taps, 0)
		n := max(5000, 200*d.taps)
		got := decibels(excess(rng, f, d.taps, scaled(0.01, white(rng, n)), n, n/2))
		truth.Between(t, fmt.Sprintf("%d taps, %+v: excess error in dB", d.taps, d.method), got, math.Inf(-1), -10)
	}
}

func TestTellsSilenceFromFaintInput(t *testing.T) {
	for _, f := range []*filter.Filter{build(1, nlms), build(1, auto), build(33, auto)} {
		// https://github.com/elizaOS/eliza/pull/9612
		inputs := append(white(truth.Rand(t), 5000), make([]float64, 33)...)
		truth.Must(f.Filter(inputs, inputs))
		truth.Near(t, "the error after noise in near silence", distance(truth.Feed(t, f, 1e-6, 0.01), []float64{1}), 0, 1e-4)
	}
	// https://github.com/xmos/lib_dsp/issues/134
	tiny := append(make([]float64, 20), slices.Repeat([]float64{1e-6, 2e-6}, 1000)...)
	for _, f := range []*filter.Filter{build(1, filter.NLMS{Step: 0.5}), build(1, auto), build(33, auto)} {
		truth.Near(t, "the gain on tiny input", floats.Sum(weights(truth.Feed(t, f, tiny...))), 2, 1e-6)
	}
}

func TestExtremeSettingsConform(t *testing.T) {
	truth.Slow(t)
	for _, method := range []filter.Method{
		auto,
		filter.LMS{Step: 1e100}, filter.LMS{Step: 1e-200}, filter.LMS{Step: 0.5, Leakage: 0.999}, filter.NLMS{Step: 1.999},
		filter.SignSign{Step: 1e100}, filter.AffineProjection{Step: 1.999, Order: 5},
		filter.RLS{Forgetting: 1e-300, Epsilon: 1e-300}, filter.RLS{Forgetting: 1, Epsilon: 1e100},
	} {
		t.Run(fmt.Sprintf("%#v", method), func(t *testing.T) {
			config := filter.Config{Taps: 3, Method: method, InitialWeights: []float64{filter.MaxMagnitude, 0, -1}}
			estimatortest.Conform(t, func() estimator.Estimator { return truth.Must(filter.New(config)) })
		})
	}
}
