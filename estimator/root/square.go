package root

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A square is a square matrix, row by row.
type square []float64

func (s square) size() int { return int(math.Sqrt(float64(len(s)))) }

func (s square) dense() *mat.Dense { return mat.NewDense(s.size(), s.size(), s) }

func (s square) row(i int) []float64 {
	d := s.size()
	return s[i*d : (i+1)*d]
}

func (s square) column(j int) []float64 { return mat.Col(nil, j, s.dense()) }

func (s square) scaleColumn(j int, factor float64) {
	for d := s.size(); j < len(s); j += d {
		s[j] *= factor
	}
}

// apply sets dst to s v, and returns it.
func (s square) apply(dst, v []float64) []float64 {
	for i := range dst {
		dst[i] = floats.Dot(s[i*len(v):(i+1)*len(v)], v)
	}
	return dst
}

func (s square) times(other square) square {
	product := make(square, len(s))
	product.dense().Mul(s.dense(), other.dense())
	return product
}

// inverse is nil if s is singular, or a number in either is unfit for further arithmetic.
func (s square) inverse() square {
	// Rows may be in different units, which must not pass for ill conditioning.
	scaled, norms := slices.Clone(s), make([]float64, s.size())
	for i := range norms {
		norms[i] = floats.Norm(s.row(i), 2)
		floats.Scale(1/norms[i], scaled.row(i))
	}
	inverse := make(square, len(s))
	if !tame(scaled) || inverse.dense().Inverse(scaled.dense()) != nil {
		return nil
	}
	for j, norm := range norms {
		inverse.scaleColumn(j, 1/norm)
	}
	if !tame(inverse) {
		return nil
	}
	return inverse
}

// tame reports whether all values are numbers, with room to be scaled and summed.
// Nothing else is factorised: LAPACK's iterations need not end on NaN.
func tame(values []float64) bool {
	const limit = 1e200
	return !slices.ContainsFunc(values, func(v float64) bool { return !(math.Abs(v) <= limit) })
}

func length(v []float64) float64 { return floats.Norm(v, 2) }

// A frame is a linear model of the response about a point near the root:
//
//	y / unit = slope basis⁻¹ (x - origin) + noise.
//
// The columns of basis are moves whose effect stands just clear of the noise.
type frame struct {
	origin, unit []float64
	// noise is the deviation of each result, in its unit.
	noise        []float64
	basis, slope square
}
