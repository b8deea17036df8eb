package iterate

import (
	"slices"

	"github.com/monro/monro/internal/codec"
)

// AddRepeated is Add, so many times over, for an average of everything with no burn-in.
// It stops at the most that can be counted.
func (a *Average) AddRepeated(x []float64, times uint64) {
	times = min(times, codec.MaxCount-a.seen)
	a.seen += times
	copy(a.last, x)
	for i, v := range x {
		a.level[i], a.carry[i] = addCompensated(a.level[i], a.carry[i], float64(v*float64(times)))
	}
	for b := &a.batches; times > 0; {
		n := min(b.room(), times)
		for i, v := range x {
			b.open[i] += v * float64(n)
		}
		b.advance(n)
		times -= n
	}
}

// Clone returns a copy that shares nothing.
func (a *Average) Clone() *Average {
	twin := *a
	twin.last, twin.level, twin.carry = slices.Clone(a.last), slices.Clone(a.level), slices.Clone(a.carry)
	twin.batches.closed, twin.batches.open = slices.Clone(a.batches.closed), slices.Clone(a.batches.open)
	return &twin
}
