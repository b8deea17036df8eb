package iterate

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
)

// Combination reports the average of the weighted sum of the coordinates. Its
// interval allows for their correlation. It has no value if the sum is out of range.
func (a *Average) Combination(weights []float64) estimator.Component {
	inRange := true
	combine := func(rows []float64) (sums []float64) {
		for row := range slices.Chunk(rows, len(weights)) {
			sum := floats.Dot(row, weights)
			sums, inRange = append(sums, sum), inRange && estimator.CheckValue(sum, maxSum) == nil
		}
		return sums
	}
	// All that an average holds is linear in the series.
	scalar := *a
	scalar.last, scalar.level, scalar.carry = combine(a.last), combine(a.level), combine(a.carry)
	scalar.batches.width, scalar.batches.closed, scalar.batches.open = 1, combine(a.batches.closed), combine(a.batches.open)
	if !inRange {
		return estimator.Component{}
	}
	e, _ := scalar.Estimate([]string{""})
	return e.Components[0]
}
