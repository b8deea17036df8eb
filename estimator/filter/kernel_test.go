package filter

import (
	"math"
	"slices"
	"testing"

	"github.com/monro/monro/estimator/internal/truth"
)

// kernelResults runs every kernel on copies that start so many values into their arrays.
func kernelResults(t *testing.T, offset int, w, previous, x []float64) []float64 {
	const gain, fence = 0.3, 12345
	place := func(v []float64) []float64 {
		return slices.Concat(make([]float64, offset), v, []float64{fence})[offset:][:len(v)]
	}
	previous, x = place(previous), place(x)
	apart, fused, average := place(w), place(w), place(w)
	addScaled(apart, gain, previous)
	output := addScaledDot(fused, gain, previous, x)
	if output != dot(apart, x) || !slices.Equal(fused, apart) {
		t.Errorf("at length %d, one pass differs from two", len(w))
	}
	approach(average, gain, x)
	for _, written := range [][]float64{apart, fused, average} {
		if written[:len(w)+1][len(w)] != fence {
			t.Errorf("at length %d, a kernel wrote past the end", len(w))
		}
	}
	return slices.Concat(fused, average, []float64{output})
}

func TestKernelsAgreeWithThePortableOnesAtAnyAlignment(t *testing.T) {
	rng := truth.Rand(t)
	for n := range 100 {
		w, previous, x := truth.Draw(n, rng.NormFloat64), truth.Draw(n, rng.NormFloat64), truth.Draw(n, rng.NormFloat64)
		got := kernelResults(t, 0, w, previous, x)
		for offset := 1; offset < 8; offset++ {
			if !slices.Equal(kernelResults(t, offset, w, previous, x), got) {
				t.Errorf("at length %d, an offset of %d changes the results", n, offset)
			}
		}
		apart, average := slices.Clone(w), slices.Clone(w)
		addScaledPortable(apart, 0.3, previous)
		approachPortable(average, 0.3, x)
		output := addScaledDotPortable(w, 0.3, previous, x)
		if output != dotPortable(apart, x) || !slices.Equal(w, apart) {
			t.Errorf("at length %d, one portable pass differs from two", n)
		}
		for i, want := range slices.Concat(w, average, []float64{output}) {
			truth.Near(t, "a result", got[i], want, 1e-13)
		}
	}
}

func TestLoudInputLeavesNoTraceInTheEnergy(t *testing.T) {
	const taps, channels = 7, 2
	line, rng := newDelayLine(taps*channels, channels), truth.Rand(t)
	for n := range 2000 {
		size := []float64{MaxMagnitude / 10, 1e-100, 1, 0}[n/17%4]
		line.push([]float64{size * rng.NormFloat64(), size * rng.NormFloat64()})
		if want := dotPortable(line.latest(), line.latest()); math.Abs(line.energy-want) > 1e-14*want {
			t.Fatalf("after %d samples the energy is %v; want %v", n+1, line.energy, want)
		}
	}
}
