package estimator

import "math"

// A BatchObserver counts many observations in a call, faster than one by one.
type BatchObserver interface {
	Observer

	// ObserveBatch counts observations of Width() values each, all made at the same
	// time, in order until one is refused. It returns how many it counted, and the
	// refusal; values left over at the end are refused with [ErrWidth]. The state
	// is exactly what Observe gives, however the observations are split into calls.
	ObserveBatch(values []float64, at Time) (counted int, err error)
}

// CheckBatch returns the observations before the first that [CheckValues] refuses, and that refusal.
func CheckBatch(values []float64, width int, limit float64) (accepted []float64, err error) {
	n := countWithin(values, limit)
	if width > 1 {
		n -= n % width
	}
	if n == len(values) {
		return values, nil
	}
	return values[:n], CheckValues(values[n:min(n+width, len(values))], width, limit)
}

// countWithin counts the leading values of a size up to limit. Without their
// signs floats are ordered as their bits are, with NaN above infinity.
func countWithin(values []float64, limit float64) int {
	most, n := math.Float64bits(limit)<<1, 0
	within := func(v float64) bool { return math.Float64bits(v)<<1 <= most }
	for rest := values; len(rest) >= 4 && within(rest[0]) && within(rest[1]) && within(rest[2]) && within(rest[3]); rest = rest[4:] {
		n += 4
	}
	for n < len(values) && within(values[n]) {
		n++
	}
	return n
}
