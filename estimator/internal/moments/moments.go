// Package moments keeps the weighted mean, spread and extremes of a scalar, and
// says when a code or a wrapped angle is hiding in them.
package moments

import (
	"math"

	"github.com/monro/monro/internal/codec"
)

// Figure names the standard deviation among an estimate's figures.
const Figure = "standard_deviation"

// Moments has the sums of the weighted differences from an origin, and of their
// squares (the shifted data of Chan, Golub and LeVeque 1983). The lowest and the
// highest value are kept apart, so that one wild value on each side costs the rest no
// precision and can be told from it. The origin is the first value of the rest.
//
// A sum that overflows stays at its limit, and the spread is then unknown.
type Moments struct {
	// While every value has been the same, only low has weight.
	low, high            point
	origin               float64
	weight, sum, squares float64
}

type point struct{ value, weight float64 }

// Add takes a finite value with a weight above 0.
func (m *Moments) Add(y, weight float64) {
	switch {
	case m.low.weight == 0 && m.high.weight == 0:
		m.low, m.high.value = point{y, weight}, y
	case y == m.low.value:
		m.low.weight += weight
	case y == m.high.value:
		m.high.weight += weight
	case y < m.low.value && m.low.value == m.high.value:
		m.low, m.high = point{y, weight}, m.low
	case y < m.low.value:
		m.addToRest(m.low)
		m.low = point{y, weight}
	case y > m.high.value:
		m.addToRest(m.high)
		m.high = point{y, weight}
	default:
		m.addToRest(point{y, weight})
	}
}

func (m *Moments) addToRest(p point) {
	if m.weight == 0 {
		m.origin = p.value
	}
	if p.weight == 0 {
		return
	}
	d := p.value - m.origin
	share := float64(p.weight * d) // the conversions forbid fused multiply-adds
	m.weight += p.weight
	m.keep(m.sum+share, m.squares+float64(share*d))
}

func (m *Moments) keep(sum, squares float64) {
	if squares < math.MaxFloat64 {
		m.sum, m.squares = sum, squares
	} else {
		m.sum, m.squares = 0, math.MaxFloat64
	}
}

// AddAll is Add with a weight of 1 for each value, bit for bit.
func (m *Moments) AddAll(values []float64) {
	for len(values) > 0 {
		if m.weight > 0 {
			values = values[m.addInside(values):]
		}
		if len(values) > 0 {
			m.Add(values[0], 1)
			values = values[1:]
		}
	}
}

// addInside adds values until one is not between the extremes, and returns how many.
func (m *Moments) addInside(values []float64) (n int) {
	low, high, origin, sum, squares := m.low.value, m.high.value, m.origin, m.sum, m.squares
	for ; n < len(values) && values[n] > low && values[n] < high; n++ {
		d := values[n] - origin
		sum, squares = sum+d, squares+float64(d*d)
	}
	m.weight += float64(n)
	m.keep(sum, squares)
	return n
}

// Shrink multiplies every weight by a factor of at most 1. It moves the origin to
// the mean, so that precision lasts while the values drift.
func (m *Moments) Shrink(factor float64) {
	if rest := m.rest(); m.known() {
		m.origin, m.sum, m.squares = rest.mean, 0, rest.squares*factor
	}
	m.weight, m.low.weight, m.high.weight = m.weight*factor, m.low.weight*factor, m.high.weight*factor
	if m.weight == 0 {
		m.sum, m.squares = 0, 0
	}
}

func (m *Moments) known() bool { return m.squares < math.MaxFloat64 }

// A group has a weight, a mean, and a weighted sum of squares about that mean.
type group struct{ weight, mean, squares float64 }

func (m *Moments) rest() group {
	if m.weight == 0 {
		return group{}
	}
	shift := m.sum / m.weight
	return group{m.weight, m.origin + shift, max(0, m.squares-shift*m.sum)}
}

func (g group) with(p point) group {
	if g.weight == 0 {
		return group{weight: p.weight, mean: p.value}
	}
	total, d := g.weight+p.weight, p.value-g.mean
	share := p.weight / total
	return group{total, g.mean + share*d, g.squares + g.weight*share*d*d}
}

func (g group) deviation() float64 { return math.Sqrt(g.squares / g.weight) }

func (m *Moments) all() group { return m.rest().with(m.low).with(m.high) }

// Weight is the sum of the weights.
func (m *Moments) Weight() float64 { return m.weight + m.low.weight + m.high.weight }

// Range returns the lowest and the highest value ever added.
func (m *Moments) Range() (low, high float64) { return m.low.value, m.high.value }

// Deviation returns the standard deviation, if it is known. The values are worth so many
// of equal weight, which corrects its bias; an infinite worth makes no correction.
func (m *Moments) Deviation(worth float64) (sd float64, ok bool) {
	sd = m.all().deviation() / math.Sqrt(1-1/worth)
	return sd, m.known() && worth > 1 && sd <= math.MaxFloat64
}

// Code saves or restores the state.
func (m *Moments) Code(c *codec.Codec) {
	c.Float(&m.low.value, &m.high.value, &m.origin, &m.sum)
	c.NonNegative(&m.low.weight, &m.high.weight, &m.weight, &m.squares)
}
