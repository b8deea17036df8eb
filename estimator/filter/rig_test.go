package filter_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/filter"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/internal/testing/datasets"
)

var (
	auto   = filter.Auto{}
	steady = filter.Auto{Steady: true}
	lms    = filter.LMS{Step: 0.02}
	nlms   = filter.NLMS{Step: 0.5, Epsilon: filter.DefaultEpsilon}
	signs  = filter.SignSign{Step: 0.001}
	affine = filter.AffineProjection{Step: 0.5, Epsilon: filter.DefaultEpsilon}
	rls    = filter.RLS{Forgetting: 0.99, Epsilon: filter.DefaultEpsilon}

	methods = []filter.Method{auto, steady, lms, nlms, signs, affine, rls}
	// path is the system to be identified.
	path = []float64{1, -0.5, 0.25, 0.1}
)

func build(taps int, method filter.Method) *filter.Filter {
	return truth.Must(filter.New(filter.Config{Taps: taps, Method: method}))
}

func weights(e estimator.Estimate) (w []float64) {
	for _, c := range e.Components {
		w = append(w, *c.Value)
	}
	return w
}

// distance is the largest difference between an estimate's first weights and the wanted ones.
func distance(e estimator.Estimate, want []float64) float64 {
	return floats.Distance(weights(e)[:len(want)], want, math.Inf(1))
}

// identify feeds n samples of white input of the given size, and the path's answer to them.
func identify(t *testing.T, f *filter.Filter, n int, size float64) estimator.Estimate {
	inputs := scaled(size, white(truth.Rand(t), n))
	truth.Must(f.Filter(inputs, convolve(path, inputs)))
	return f.Estimate()
}

func white(rng *rand.Rand, n int) []float64 { return truth.Draw(n, rng.NormFloat64) }

func scaled(factor float64, signal []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(signal)), factor, signal)
}

func sum(a, b []float64) []float64 { return floats.AddTo(make([]float64, len(a)), a, b) }

func power(signal []float64) float64 { return floats.Dot(signal, signal) / float64(len(signal)) }

func meanSquareError(a, b []float64) float64 {
	return math.Pow(floats.Distance(a, b, 2), 2) / float64(len(a))
}

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }

func convolve(path, inputs []float64) []float64 {
	outputs := make([]float64, len(inputs))
	for delay, w := range path[:min(len(path), len(inputs))] {
		floats.AddScaled(outputs[delay:], w, inputs[:len(inputs)-delay])
	}
	return outputs
}

// randomPath has unit energy, and dies away by a factor of e in each quarter of its length.
func randomPath(rng *rand.Rand, taps int) []float64 {
	w := white(rng, taps)
	for i := range w {
		w[i] *= math.Exp(-4 * float64(i) / float64(taps))
	}
	return scaled(1/floats.Norm(w, 2), w)
}

// speech is two sentences from CMU ARCTIC at 16 kHz, with unit power.
func speech(t *testing.T) []float64 {
	first, _ := datasets.WAV(t, "data/speech_aew_a0001.wav")
	second, _ := datasets.WAV(t, "data/speech_aew_a0002.wav")
	first = append(first, second...)
	return scaled(1/math.Sqrt(power(first)), first)
}

// halveRate resamples through a windowed-sinc low-pass filter.
func halveRate(signal []float64) (halved []float64) {
	const reach = 20
	lowPass := make([]float64, 2*reach+1)
	for i := range lowPass {
		angle := math.Pi * float64(i-reach) / 2
		lowPass[i] = math.Sin(angle) / angle / 2 * (0.54 + 0.46*math.Cos(2*angle/reach))
	}
	lowPass[reach] = 0.5
	for i, v := range convolve(lowPass, signal) {
		if i%2 == 0 {
			halved = append(halved, v)
		}
	}
	return halved
}
