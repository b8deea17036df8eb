package filter

import (
	"math"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// faintest is the least share of a coordinate's energy that a pivot can hold
// before rounding outweighs it.
const faintest = 1e-12

// information is a symmetric matrix R, kept as U' diag(d) U with U unit upper
// triangular (Gentleman 1973). Unlike its inverse in textbook RLS, it cannot
// lose its symmetry or overflow in silence.
type information struct {
	d []float64
	u [][]float64 // row i starts at column i+1

	// What solve leaves: U'^-1 x, and R^-1 x.
	reduced, solution []float64
	rest              []float64 // scratch space
}

func newInformation(n int) information {
	r := information{
		d: make([]float64, n), u: make([][]float64, n),
		reduced: make([]float64, n), solution: make([]float64, n), rest: make([]float64, n),
	}
	for i := range r.u {
		r.u[i] = make([]float64, n-i-1)
	}
	return r
}

// reset makes R that multiple of the identity.
func (r *information) reset(diagonal float64) {
	for i, row := range r.u {
		r.d[i] = diagonal
		clear(row)
	}
}

// factorise makes R = m + ridge I. A row that the earlier ones explain gets a zero pivot.
func (r *information) factorise(m [][]float64, ridge float64) {
	for i, row := range r.u {
		r.d[i] = m[i][i] + ridge
		copy(row, m[i][i+1:])
		for k, above := range r.u[:i] {
			shared := above[i-k-1]
			r.d[i] -= r.d[k] * shared * shared
			addScaled(row, -r.d[k]*shared, above[i-k:])
		}
		if r.d[i] > faintest*m[i][i] {
			scale(row, 1/r.d[i])
		} else {
			r.d[i] = 0
			clear(row)
		}
	}
}

// solve finds R^-1 x, leaving out zero pivots, and returns the leverage x' R^-1 x.
func (r *information) solve(x []float64) (leverage float64) {
	copy(r.reduced, x)
	for i, row := range r.u {
		v := r.reduced[i]
		addScaled(r.reduced[i+1:], -v, row)
		if r.solution[i] = 0; r.d[i] > 0 {
			r.solution[i] = v / r.d[i]
		}
		leverage += r.solution[i] * v
	}
	for i := len(x) - 2; i >= 0; i-- {
		r.solution[i] -= dot(r.u[i], r.solution[i+1:])
	}
	return leverage
}

// add is R += weight x x'. It reports false if R is no longer finite, and must be reset.
func (r *information) add(weight float64, x []float64) bool {
	copy(r.rest, x)
	var size float64
	for i, row := range r.u {
		if r.d[i] <= 0 {
			continue
		}
		z, rest := r.rest[i], r.rest[i+1:][:len(row)]
		pivot := r.d[i] + weight*z*z
		taken, kept := weight*z/pivot, r.d[i]/pivot
		weight *= kept
		r.d[i] = pivot
		size += pivot
		for j, u := range row {
			row[j] = kept*u + taken*rest[j]
			rest[j] -= z * u
			size += math.Abs(row[j])
		}
	}
	return size <= math.MaxFloat64
}

func (r *information) size() int { return 4*heap.Floats(len(r.d)) + heap.Matrix(len(r.d), len(r.d)/2) }

func (r *information) code(c *codec.Codec) {
	c.Floats(r.d)
	c.Floats(r.u...)
}
