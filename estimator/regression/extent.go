package regression

import (
	"math"

	"github.com/monro/monro/estimator/internal/leastsquares"
	"github.com/monro/monro/internal/codec"
)

const (
	// A value is far if it lies beyond the others by more than their range, times
	// 1 + scantWitnesses/witnesses, since the range of a few says little.
	scantWitnesses = 16
	// vacant is below every value.
	vacant = -2 * MaxMagnitude
	// maxGap keeps a gap, and its square, finite.
	maxGap = 1e100
)

// An end is the largest value of a series, and the next largest that differs.
type end struct {
	value, next float64
	// rows have held the value, first in this row, or 0 if that is unknown.
	rows, first uint64
}

func (e *end) add(v float64, row uint64) {
	switch {
	case v <= e.next:
	case v < e.value:
		e.next = v
	case v == e.value:
		e.rows++
	default:
		*e = end{value: v, next: e.value, rows: 1, first: row}
	}
}

// settle makes v the end for good: no gap will be found behind it.
func (e *end) settle(v float64) { *e = end{value: v, next: v, rows: 1} }

// An extent is the range of a column, without its far values. Gaps are measured
// in ranges, as by Dixon (1950), so they have no unit and assume no distribution.
type extent struct {
	// high is the end of the values, and low that of their negatives.
	high, low end
}

func newExtent() extent {
	return extent{high: end{value: vacant, next: vacant}, low: end{value: vacant, next: vacant}}
}

// inside is true of nearly every value, which then changes nothing.
func (x *extent) inside(v float64) bool { return v <= x.high.next && -v <= x.low.next }

func (x *extent) add(v float64, row uint64) {
	x.high.add(v, row)
	x.low.add(-v, row)
}

// admit widens the range to a value that was far.
func (x *extent) admit(v float64) {
	if v > x.high.value {
		x.high.settle(v)
	} else if -v > x.low.value {
		x.low.settle(-v)
	}
}

// width is negative before the first value.
func (x *extent) width() float64 { return x.high.value + x.low.value }

// gap is how many ranges v lies outside, or 0 while there is no range.
func (x *extent) gap(v float64) float64 {
	if x.width() < leastsquares.MinDifference {
		return 0
	}
	return min(max(v-x.high.value, -v-x.low.value, 0)/x.width(), maxGap)
}

// witnesses is how many of n rows show the range. The zeros of a sparse column do not.
func (x *extent) witnesses(n uint64) float64 {
	return float64(n) - float64(max(x.high.rows, x.low.rows))
}

// far judges v by the n rows before it.
func (x *extent) far(v float64, n uint64) bool {
	witnesses := x.witnesses(n)
	return witnesses >= minWitnesses && x.gap(v) > 1+scantWitnesses/witnesses
}

// discrete reports whether most of n rows lie at an end, as those of a switch or a small count do.
func (x *extent) discrete(n uint64) bool { return 2*(x.high.rows+x.low.rows) > n }

// fractional reports whether the column holds more than whole numbers.
func (x *extent) fractional() bool {
	return !whole(x.high.value) || !whole(x.high.next) || !whole(x.low.value) || !whole(x.low.next)
}

func whole(v float64) bool { return v == math.Trunc(v) }

// split takes off an end that is far from the rest of n rows, and is not most of
// them. That finds a value which came before there were others to judge it by.
func (x *extent) split(n uint64) (off end, found bool) {
	for _, sign := range [...]float64{1, -1} {
		rest := *x
		side := &rest.high
		if sign < 0 {
			side = &rest.low
		}
		off = *side
		off.value *= sign
		if side.settle(off.next); 2*off.rows <= n && rest.far(off.value, n-off.rows) {
			*x = rest
			return off, true
		}
	}
	return end{}, false
}

func (x *extent) code(c *codec.Codec) {
	for _, e := range [...]*end{&x.high, &x.low} {
		c.Between(vacant, MaxMagnitude, &e.value, &e.next)
		c.Require(e.next <= e.value, "the ends of a column are out of order")
		c.Count(&e.rows, &e.first)
	}
}
