package filter_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/filter"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/internal/testing/datasets"
)

func TestMatchesPadasip(t *testing.T) {
	for _, algorithm := range []string{"lms", "nlms", "sslms", "ap", "rls"} {
		for _, input := range []string{"taps_coloured", "taps_gap_switch", "features"} {
			t.Run(algorithm+"_"+input, func(t *testing.T) {
				var golden struct {
					Params struct {
						Mu, Eps, Ifc float64
						Order        int
					}
					X           [][]float64
					W0, U, D, Y []float64
					Weights     []float64 `json:"w_final"`
				}
				datasets.JSON(t, "golden/"+algorithm+"_"+input+".json", &golden)
				p := golden.Params
				config := filter.Config{Taps: len(golden.Weights), InitialWeights: golden.W0, Method: map[string]filter.Method{
					"lms":   filter.LMS{Step: p.Mu},
					"nlms":  filter.NLMS{Step: p.Mu, Epsilon: p.Eps},
					"sslms": filter.SignSign{Step: p.Mu},
					"ap":    filter.AffineProjection{Step: p.Mu, Epsilon: p.Ifc, Order: p.Order},
					"rls":   filter.RLS{Forgetting: p.Mu, Epsilon: p.Eps},
				}[algorithm]}
				if input == "features" {
					config.Taps, config.Channels, golden.U = 1, config.Taps, slices.Concat(golden.X...)
				}
				f := truth.Must(filter.New(config))
				worst := floats.Distance(truth.Must(f.Filter(golden.U, golden.D)), golden.Y, math.Inf(1))
				truth.Between(t, "largest difference", max(worst, distance(f.Estimate(), golden.Weights)), 0, 1e-9)
			})
		}
	}
}

func TestUpdateByHand(t *testing.T) {
	for _, tc := range []struct {
		method           filter.Method
		outputs, weights []float64
	}{
		{filter.LMS{Step: 0.25}, []float64{0, 2}, []float64{4, 1.5}},
		{filter.LMS{Step: 0.25, Leakage: 0.5}, []float64{0, 2}, []float64{3.5, 1.5}},
		{filter.NLMS{Step: 1, Epsilon: 3}, []float64{0, 2}, []float64{2.5, 0.75}},
		{filter.NLMS{Step: 1, Epsilon: 3, Leakage: 0.5}, []float64{0, 2}, []float64{2, 0.75}},
		{filter.SignSign{Step: 1, Leakage: 0.5}, []float64{0, 2}, []float64{1.5, 1}},
		{filter.AffineProjection{Step: 1, Order: 2}, []float64{0, 8}, []float64{4, 0}},
	} {
		f := build(2, tc.method)
		if got := truth.Must(f.Filter([]float64{1, 2}, []float64{4, 8})); !slices.Equal(got, tc.outputs) || distance(f.Estimate(), tc.weights) != 0 {
			t.Errorf("%#v: outputs %v, weights %v; want %v and %v", tc.method, got, weights(f.Estimate()), tc.outputs, tc.weights)
		}
	}
}

// With no epsilon, a full step and more samples than weights, X'X is singular and the fit is exact.
func TestProjectionOfHighOrderSolvesAtOnce(t *testing.T) {
	f := build(len(path), filter.AffineProjection{Step: 1, Order: 8})
	truth.Near(t, "the error", distance(identify(t, f, 12, 1), path), 0, 1e-9)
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

// The moves that undo a huge weight are themselves huge, and must not be skipped.
func TestNLMSUnlearnsTheLargestWeight(t *testing.T) {
	f := build(1, filter.NLMS{Step: 1.5})
	truth.Feed(t, f, 1, 0.6*filter.MaxMagnitude)
	truth.Near(t, "the error", distance(truth.Feed(t, f, slices.Repeat([]float64{1, 2}, 1000)...), []float64{2}), 0, 1e-9)
}

// https://github.com/matousc89/padasip/issues/5 and https://github.com/fgnt/nara_wpe/issues/43
func TestRLSSurvivesWindUp(t *testing.T) {
	f := build(1, filter.RLS{Forgetting: 0.5, Epsilon: filter.DefaultEpsilon})
	if e := truth.Feed(t, f, make([]float64, 2*1100)...); !e.Has(filter.WindUp) {
		t.Errorf("after zeros the estimate is %+v; want a notice of wind-up", e)
	}
	truth.Near(t, "the error after one more sample", distance(truth.Feed(t, f, 1, 2), []float64{2}), 0, 1e-9)

	for name, gap := range map[string]func(i float64) float64{
		"a constant": func(float64) float64 { return 0.7 },
		"a tone":     func(i float64) float64 { return math.Sin(0.3 * i) },
	} {
		f, inputs := build(len(path), rls), make([]float64, 200_000)
		for i := range inputs {
			inputs[i] = gap(float64(i))
		}
		before := identify(t, f, 5000, 1)
		truth.Must(f.Filter(inputs, sum(convolve(path, inputs), scaled(0.03, white(truth.Rand(t), len(inputs))))))
		during := f.Estimate()
		after := identify(t, f, 3000, 1)
		if len(before.Notices) > 0 || !during.Has(filter.WindUp) || len(after.Notices) > 0 {
			t.Errorf("%s: the notices are %v, %v and %v; want wind-up in the middle only", name, before.Notices, during.Notices, after.Notices)
		}
		truth.Near(t, "the error after "+name, distance(after, path), 0, 1e-9)
	}
}
