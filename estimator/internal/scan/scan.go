// Package scan compares many numbers with one, by vector instructions where there are any.
package scan

import "math"

const (
	// block values are checked at a time.
	block = 16
	// Between these lengths, comparing with every value is quicker than bisection.
	lanes, maxLinear = 4, 160
)

// Within counts the leading values of a size up to limit.
func Within(values []float64, limit float64) (n int) {
	if hasVectors && len(values) >= block {
		n = blocksWithin(values, limit)
	}
	for n < len(values) && math.Abs(values[n]) <= limit {
		n++
	}
	return n
}

// Below counts the values below y, which are ascending. No branch depends on y, since none could be predicted.
func Below(values []float64, y float64) int {
	if hasVectors && len(values) >= lanes && len(values) <= maxLinear {
		return countBelow(values, y)
	}
	return bisect(values, y)
}

func bisect(values []float64, y float64) (j int) {
	for n := len(values); n > 0; n >>= 1 {
		below := 0
		if values[j+n>>1] < y {
			below = 1
		}
		j += (n - n>>1) & -below
	}
	return j
}
