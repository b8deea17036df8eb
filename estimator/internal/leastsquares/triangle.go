// Package leastsquares fits a linear model one row at a time, with or without forgetting.
package leastsquares

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// MinNovelty is the share of a column's spread that must be new, or the column is redundant.
	MinNovelty = 1e-11
	// Rounding is the same for its size, and is a few units in the last place.
	Rounding = 1e-15
	// MinDifference is the smallest difference between values that counts as one.
	MinDifference = 1e-120
	// minPivot has a square that does not underflow.
	minPivot = 1e-140
	// maxDeparture is the share by which a row may break a redundancy, and still be predicted with an interval.
	maxDeparture = 1e-8
)

// A Triangle is a least-squares problem reduced to R b = θ, with R upper
// triangular. Plane rotations fold each row into it (Givens 1958; Gentleman 1973),
// so it loses half as many digits as the normal equations, needs no prior, and
// holds nothing larger than the norm of a column.
//
// A row is z = (1, features - origin) and then the target. A column that adds
// nothing to those before it has a pivot, and a whole row of R, of zero.
type Triangle struct {
	p      int
	origin []float64
	// cells has p rows of R, each followed by its θ.
	cells []float64
	// squares is the sum of squares of each column of R.
	squares []float64
	// rss is the residual sum of squares, and freedom the number of rows in it.
	rss, freedom float64
	// gains is the share of each pivot's square that the last row brought.
	gains []float64
}

// NewTriangle takes the number of coefficients, the intercept included.
func NewTriangle(p int) Triangle {
	return Triangle{p: p, origin: make([]float64, p-1), cells: make([]float64, p*(p+1)), squares: make([]float64, p), gains: make([]float64, p)}
}

// Width is the number of coefficients.
func (t *Triangle) Width() int { return t.p }

// row is row i from its pivot to its θ.
func (t *Triangle) row(i int) []float64 { return t.cells[i*(t.p+1)+i : (i+1)*(t.p+1)] }

func (t *Triangle) pivot(i int) float64 { return t.cells[i*(t.p+2)] }

// Identified reports whether column i has added anything to those before it.
func (t *Triangle) Identified(i int) bool { return t.pivot(i) != 0 }

// Reset forgets all rows, and keeps the origin.
func (t *Triangle) Reset() {
	clear(t.cells)
	clear(t.squares)
	t.rss, t.freedom = 0, 0
}

// CopyFrom takes the state of a triangle of the same width.
func (t *Triangle) CopyFrom(other *Triangle) {
	copy(t.origin, other.origin)
	copy(t.cells, other.cells)
	copy(t.squares, other.squares)
	t.rss, t.freedom = other.rss, other.freedom
}

// RSS is the residual sum of squares.
func (t *Triangle) RSS() float64 { return t.rss }

// Freedom is the number of rows in the residual sum of squares.
func (t *Triangle) Freedom() float64 { return t.freedom }

// Origin is what is taken off the features. The caller fills it in before the first row.
func (t *Triangle) Origin() []float64 { return t.origin }

// Shift writes the first p values of a row. Taking off the origin keeps the digits of features with a large offset.
func (t *Triangle) Shift(z, features []float64) {
	z[0] = 1
	for j, x := range features {
		z[j+1] = Difference(x, t.origin[j])
	}
}

// Difference is a - b, or 0 if that is below [MinDifference].
func Difference(a, b float64) float64 {
	if math.Abs(a-b) < MinDifference {
		return 0
	}
	return a - b
}

// tolerance is the largest pivot that rounding alone could give column i.
func (t *Triangle) tolerance(i int) float64 {
	if i == 0 {
		return 0
	}
	return MinNovelty*math.Sqrt(t.squares[i]) + Rounding*math.Abs(t.origin[i-1])*t.pivot(0) + minPivot
}

// Add folds in a row of the given weight, and destroys it. It returns the row's
// residual from the fit before, scaled to have the variance of the noise.
func (t *Triangle) Add(row []float64, weight float64) (residual float64) {
	if weight != 1 {
		floats.Scale(math.Sqrt(weight), row)
	}
	for j, z := range row[:t.p] {
		t.squares[j] += z * z
	}
	clear(t.gains)
	residual = t.rotate(row, 0)
	for i := 1; i < t.p; i++ {
		if t.Identified(i) && t.pivot(i) <= t.tolerance(i) {
			// The pivot was rounding after all. What its row knows of later columns goes to them.
			t.rotate(t.row(i)[1:], i+1)
			clear(t.row(i))
		}
	}
	return residual
}

// rotate folds in a row that starts at the given column.
func (t *Triangle) rotate(row []float64, first int) (residual float64) {
	for i := first; i < t.p; i, row = i+1, row[1:] {
		r := t.row(i)
		opens := r[0] == 0
		if row[0] == 0 || opens && math.Abs(row[0]) <= t.tolerance(i) {
			continue
		}
		norm := math.Hypot(r[0], row[0])
		cos, sin := r[0]/norm, row[0]/norm
		r[0], t.gains[i] = norm, sin*sin
		for j := 1; j < len(r); j++ {
			r[j], row[j] = cos*r[j]+sin*row[j], cos*row[j]-sin*r[j]
		}
		if opens {
			return 0
		}
	}
	t.rss += row[0] * row[0]
	t.freedom++
	return row[0]
}

// solve replaces v by R⁻¹v, with 0 for a column that is not identified.
func (t *Triangle) solve(v []float64) []float64 {
	for i := t.p - 1; i >= 0; i-- {
		if r := t.row(i); r[0] != 0 {
			v[i] = (v[i] - floats.Dot(r[1:len(r)-1], v[i+1:])) / r[0]
		} else {
			v[i] = 0
		}
	}
	return v
}

// Coefficients are those of the shifted features, with the intercept first.
func (t *Triangle) Coefficients() []float64 {
	b := make([]float64, t.p)
	for i := range b {
		b[i] = t.row(i)[t.p-i]
	}
	return t.solve(b)
}

// Whiten sets v to R⁻ᵀz, whose squared length is the variance of the fit at z, in
// units of the noise. Determined is false if z varies in a way that no row has.
func (t *Triangle) Whiten(v, z []float64) (determined bool) {
	copy(v, z)
	determined = true
	for i := range v {
		if r := t.row(i); r[0] != 0 {
			v[i] /= r[0]
			floats.AddScaled(v[i+1:], -v[i], r[1:len(r)-1])
		} else {
			slack := maxDeparture*math.Abs(z[i]) + t.tolerance(i)
			determined, v[i] = determined && math.Abs(v[i]) <= slack, 0
		}
	}
	return determined
}

// Fitted is z·b for the present coefficients b, given the whitened z.
func (t *Triangle) Fitted(whitened []float64) (sum float64) {
	for i, v := range whitened {
		sum += v * t.row(i)[t.p-i]
	}
	return sum
}

// Size is the bytes that it holds on the heap.
func (t *Triangle) Size() int { return 3*heap.Floats(t.p) + heap.Floats(len(t.cells)) }

// Code saves or restores a triangle of a known width.
func (t *Triangle) Code(c *codec.Codec, maxFeature float64) {
	c.NonNegative(&t.rss, &t.freedom)
	c.AllWithin(maxFeature, t.origin)
	c.AllBetween(0, math.MaxFloat64, t.squares)
	for i := range t.p {
		c.AllWithin(estimator.MaxMagnitude, t.row(i))
	}
}
