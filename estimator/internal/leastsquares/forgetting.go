package leastsquares

import (
	"math"

	"github.com/monro/monro/internal/codec"
)

const (
	// creditRate is how much may be forgotten for each share that is learned. Above
	// 1, a feature that varies as it used to never runs out of credit.
	creditRate = 2
	// The credit that can be saved up is maxCredit, or that of creditRows rows if more.
	maxCredit, creditRows = 0.25, 4
	// maxLeverage lets one row at most treble what is known in its direction.
	maxLeverage = 2
	// negligible is flushed to zero before it decays to a denormal, which is slow.
	negligible = 1e-200
)

// Forgetting discounts a triangle by 2/(memory + 1) a row, but only in the
// directions in which rows still bring news.
//
// Row i of the triangle is what is known of feature i beyond the features before
// it. Scaling that row forgets just this, and leaves the coefficients as they are.
// Each row pays for what it forgets from a credit, which it earns by learning.
// While all features vary, that is exponentially weighted least squares. When one
// stops, its credit runs out and its coefficient is kept, so there is no wind-up.
//
// (RᵀR)⁻¹ is then the Kalman covariance for the random walk that the memory suits
// best: half of it is noise, and half is lag.
//
// Forgetting along each row's own direction (Kulhavý 1987) does not suit a model
// with an intercept: that takes ever more of the forgetting, and the slopes freeze.
type Forgetting struct {
	// rate is 0 if nothing is forgotten.
	rate   float64
	credit []float64
}

// NewForgetting takes the number of coefficients, and a memory in rows or 0 to forget nothing.
func NewForgetting(p, memory int) Forgetting {
	if memory == 0 {
		return Forgetting{}
	}
	return Forgetting{rate: 2 / (float64(memory) + 1), credit: make([]float64, p)}
}

// Active reports whether anything is ever forgotten.
func (f *Forgetting) Active() bool { return f.rate > 0 }

// CopyFrom takes the credit of another with the same settings.
func (f *Forgetting) CopyFrom(other *Forgetting) { copy(f.credit, other.credit) }

// Weight is the share of a row that counts, given its leverage. A glitch that
// counted in full would make ordinary rows look like silence, and never be forgotten.
func (f *Forgetting) Weight(leverage float64) float64 {
	if f.rate > 0 && leverage > maxLeverage && leverage <= math.MaxFloat64 {
		return maxLeverage / leverage
	}
	return 1
}

// Apply follows the addition of a row. It keeps each pivot that is at or below its floor, if there are floors.
func (f *Forgetting) Apply(t *Triangle, floors []float64) {
	if f.rate == 0 {
		return
	}
	t.rss *= 1 - f.rate
	t.freedom *= 1 - f.rate
	clear(t.squares)
	for i := range f.credit {
		credit := min(f.credit[i]+creditRate*t.gains[i], max(maxCredit, creditRows*f.rate))
		share := min(f.rate, credit)
		if floors != nil && t.pivot(i) <= floors[i] {
			share = 0
		}
		f.credit[i] = credit - share
		kept, row := math.Sqrt(1-share), t.row(i)
		for j, v := range row {
			if row[j] = kept * v; math.Abs(v) < negligible {
				row[j] = 0
			}
		}
		for j, v := range row[:len(row)-1] {
			t.squares[i+j] += v * v
		}
	}
}

// Code saves or restores the credit.
func (f *Forgetting) Code(c *codec.Codec) { c.AllBetween(0, creditRows, f.credit) }
