package regression

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The start of a logistic model: its first rows, fitted as a batch.

const (
	// The start has startRowsPerCoefficient, within these limits.
	minStartRows, maxStartRows, startRowsPerCoefficient = 1000, 3200, 50
	// A twin has a start so many times shorter.
	twinStartDivisor = 4
	// With fewer than warmRowsPerCoefficient, the prior has much of the say.
	warmRowsPerCoefficient = 10
	// A batch fit ends when a step gains less than lossTolerance of log likelihood.
	lossTolerance, maxNewtonSteps, maxHalvings = 1e-6, 30, 30
)

func startRows(p, memory int) int {
	rows := min(max(minStartRows, startRowsPerCoefficient*p), maxStartRows)
	if memory > 0 {
		return min(rows, memory)
	}
	return rows
}

// refitsAt is true four times for each doubling of n. So all fits together cost a
// few times the last, and reading an estimate needs none.
func refitsAt(n int) bool {
	for n%2 == 0 {
		n /= 2
	}
	return n < 8
}

// refit replaces the triangle by that of the penalised likelihood of the start at
// its peak, which it finds by Newton's method with step halving.
func (l *logistic) refit() {
	centre := l.standardise()
	b := l.Coefficients()
	loss := l.penalisedLoss(b, centre)
	if zero := make([]float64, l.Width()); !(loss <= l.penalisedLoss(zero, centre)) {
		b, loss = zero, l.penalisedLoss(zero, centre)
	}
	for range maxNewtonSteps {
		l.expandStart(b, centre)
		next := l.Coefficients()
		nextLoss := l.penalisedLoss(next, centre)
		for i := 0; i < maxHalvings && !(nextLoss <= loss+lossTolerance); i++ {
			floats.Add(next, b)
			floats.Scale(0.5, next)
			nextLoss = l.penalisedLoss(next, centre)
		}
		if !(nextLoss < loss-lossTolerance) {
			return
		}
		b, loss = next, nextLoss
	}
}

// standardise scales each feature's prior by its spread. It returns the row by
// which the intercept's prior applies to the log odds at the mean features.
func (l *logistic) standardise() (centre []float64) {
	centre = make([]float64, l.Width())
	values := make([]float64, len(l.start)/(l.Width()+1))
	for j := range l.prior {
		for i := range values {
			values[i] = l.start[i*(l.Width()+1)+j]
		}
		column := newMoments(1)
		for value := range slices.Chunk(withoutFar(values), 1) {
			column.add(value)
		}
		centre[j], l.prior[j] = column.mean[0], column.sd(0)/priorSD
	}
	l.prior[0] = 1.0 / priorSD
	floats.Scale(l.prior[0], centre)
	return centre
}

// withoutFar deletes the few values that would swell a spread, and so tighten a prior until it outweighed the rows.
func withoutFar(values []float64) []float64 {
	for range maxSuspects {
		x := newExtent()
		for _, v := range values {
			x.add(v, 0)
		}
		off, found := x.split(uint64(len(values)))
		if !found || off.rows > fewRows || x.gap(off.value) < wideGap {
			break
		}
		values = slices.DeleteFunc(values, func(v float64) bool { return v == off.value })
	}
	return values
}

func (l *logistic) penalisedLoss(b, centre []float64) float64 {
	loss := math.Pow(floats.Dot(centre, b), 2) / 2
	for j := 1; j < l.Width(); j++ {
		score := l.prior[j] * b[j]
		loss += score * score / 2
	}
	for row := range slices.Chunk(l.start, l.Width()+1) {
		loss += logLoss(floats.Dot(row[:l.Width()], b), row[l.Width()])
	}
	return loss
}

// expandStart makes the triangle the quadratic expansion of the penalised loss at b.
func (l *logistic) expandStart(b, centre []float64) {
	l.Reset()
	clear(l.z)
	copy(l.z, centre)
	l.Add(l.z, 1)
	for j := 1; j < l.Width(); j++ {
		l.addPrior(j)
	}
	for row := range slices.Chunk(l.start, l.Width()+1) {
		copy(l.z, row)
		l.Add(l.z, l.expand(floats.Dot(row[:l.Width()], b), row[l.Width()]))
	}
}
