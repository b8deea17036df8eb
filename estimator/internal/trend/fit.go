package trend

import (
	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// A fit whose times have less scatter than minScatter, in spacings squared, has no slope.
	minScatter = 1e-12
	// These keep squares and products finite through any change of the spacing.
	maxSlope, maxAge, maxScatter, maxProduct = 1e120, 1e30, 1e70, 1e200
	// The disagreement is judged over disagreementMemories of a fit's memory.
	disagreementMemories = 8
)

// A fit is a least-squares line through readings whose weights fall by 1/memory
// at each reading (Brown 1963), kept as centred sums in the manner of West (1979).
type fit struct {
	// weight, age and level are the sum of the weights since the last break, and the
	// weighted means of those readings' ages and values.
	weight, age, level float64
	// scatter and product are the sums of squared times, and of times times values, about those means.
	scatter, product float64
	// fill rises from 0 to 1 as the memory fills.
	fill float64
	// disagreement is the mean square of the difference from the next faster fit's slope.
	disagreement float64
}

// memoryOf is the memory of fit i, in readings.
func memoryOf(i int) uint64 { return 2 << i }

func (f *fit) slope() float64 {
	if f.scatter < minScatter {
		return 0
	}
	return within(f.product/f.scatter, maxSlope)
}

// advance moves on by so many spacings, each stretch times as long as those before.
func (f *fit) advance(elapsed, stretch float64) {
	if stretch != 1 {
		shrink := 1 / stretch
		f.age, f.product = min(f.age*shrink, maxAge), within(f.product*shrink, maxProduct)
		f.scatter = min(f.scatter*shrink*shrink, maxScatter)
		f.disagreement = min(f.disagreement*stretch*stretch, maxSlope*maxSlope)
	}
	f.age += elapsed
}

// add takes a reading made now. At a break the line keeps its slope, and starts again from y.
func (f *fit) add(y, step float64, isBreak bool) {
	keep := 1 - step
	f.scatter, f.product, f.fill = keep*f.scatter, keep*f.product, f.fill+step*(1-f.fill)
	if isBreak {
		f.weight, f.age, f.level = 1, 0, y
		return
	}
	f.weight = keep*f.weight + 1
	share, miss := 1/f.weight, y-f.level
	older := f.age * (1 - share)
	f.scatter, f.product = running.Flush(f.scatter+f.age*older), running.Flush(f.product+miss*older)
	f.age, f.level = running.Flush(older), f.level+share*miss
}

func (f *fit) code(c *codec.Codec) {
	c.NonNegative(&f.weight, &f.age, &f.scatter, &f.fill, &f.disagreement)
	c.Within(maxSlope, &f.level)
	c.Float(&f.product)
}

// within is faster than min and max, which allow for NaN.
func within(x, limit float64) float64 {
	switch {
	case x > limit:
		return limit
	case x < -limit:
		return -limit
	}
	return x
}

func square(x float64) float64 { return x * x }
