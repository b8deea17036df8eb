package codec

import (
	"fmt"
	"math"
)

// MaxCount is thirty years of a billion a second, and leaves a count far from wrapping round to 0.
const MaxCount = 1e18

// Count visits counts of events.
func (c *Codec) Count(fields ...*uint64) {
	for _, n := range fields {
		c.Uint(n)
		c.Require(*n <= MaxCount, "a count is too large")
	}
}

// Between visits numbers from lo to hi. The range binds in both directions, so it
// must hold all that can truly be reached, rounding included.
func (c *Codec) Between(lo, hi float64, fields ...*float64) {
	for _, v := range fields {
		if c.Float(v); c.err == nil && (*v < lo || *v > hi) {
			c.err = fmt.Errorf("%w: a number is %v; want %v to %v", ErrDamaged, *v, lo, hi)
		}
	}
}

// NonNegative visits numbers such as scales, weights and sums of squares.
func (c *Codec) NonNegative(fields ...*float64) { c.Between(0, math.MaxFloat64, fields...) }

// Within visits numbers of a size up to limit.
func (c *Codec) Within(limit float64, fields ...*float64) { c.Between(-limit, limit, fields...) }

// AllBetween is Between for slices whose lengths both sides know.
func (c *Codec) AllBetween(lo, hi float64, fields ...[]float64) {
	for _, values := range fields {
		if c.writeAll(lo, hi, values) || c.readAll(lo, hi, values) {
			continue
		}
		for i := range values { // to name what is wrong
			c.Between(lo, hi, &values[i])
		}
	}
}

// AllWithin is Within for slices whose lengths both sides know.
func (c *Codec) AllWithin(limit float64, fields ...[]float64) { c.AllBetween(-limit, limit, fields...) }
