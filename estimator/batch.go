package estimator

import "github.com/monro/monro/estimator/internal/scan"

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
	n := scan.Within(values, limit)
	if width > 1 {
		n -= n % width
	}
	if n == len(values) {
		return values, nil
	}
	return values[:n], CheckValues(values[n:min(n+width, len(values))], width, limit)
}
