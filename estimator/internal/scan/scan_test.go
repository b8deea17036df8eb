package scan

import (
	"math"
	"slices"
	"testing"
)

func TestBelowAgreesWithBinarySearch(t *testing.T) {
	var values []float64
	for n := range maxLinear + 10 {
		for y := -1.0; y <= float64(n); y += 0.5 {
			want, _ := slices.BinarySearch(values, y)
			if got, portable := Below(values, y), bisect(values, y); got != want || portable != want {
				t.Fatalf("of %d values, %d are below %v, or %d by bisection; want %d", n, got, y, portable, want)
			}
		}
		values = append(values, float64(n))
	}
}

func TestWithinStopsAtTheFirstBadValue(t *testing.T) {
	const limit = 2
	for n := range 3 * block {
		values := slices.Repeat([]float64{limit, -limit, 0}, block)[:n]
		if got := Within(values, limit); got != n {
			t.Fatalf("%d of %d good values are within the limit", got, n)
		}
		for at := range n {
			for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1), math.Nextafter(-limit, -9)} {
				spoilt := slices.Clone(values)
				spoilt[at] = bad
				if got := Within(spoilt, limit); got != at {
					t.Fatalf("with %v at %d of %d, %d are within the limit", bad, at, n, got)
				}
			}
		}
	}
}
