package filter

import (
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	directionalForgetting, steadyDirectionalForgetting = 0.25, 0.03

	// Above novelLeverage a sample shows a new direction, so the average starts again.
	// After settlingSpan times the length, no sample may add more than that either.
	novelLeverage, settlingSpan = 10, 4
	// Above wildLeverage nothing like the input has been seen, so the output is scaled down.
	wildLeverage = 100
	// Below leastLeverage the input is as good as zero.
	leastLeverage = 1e-200
	// A drop in volume is believed after directionalPatience samples.
	directionalPatience = 1000
)

// directional is RLS that forgets only in the direction of each sample (after
// Kulhavý 1987). With the leverage r = x' R^-1 x and the forgetting f,
//
//	w += e R^-1 x / (1 + r),  R += max(1 - f/r, -1) x x'.
//
// What is not excited is not forgotten, so there is no wind-up; and R starts at
// zero, so there is no unit to choose. A sample costs O(weights²).
type directional struct {
	averaged
	forgetting float64

	known information
	total uint64
}

func (d *directional) start(w []float64) {
	d.averaged.start(w)
	d.known.reset(0)
	d.total = 0
}

func (d *directional) step(line *delayLine, target float64) float64 {
	x := line.latest()
	slow, fast := dot(d.slow, x), dot(d.fast, x)
	output := d.mix.of(slow, fast)
	for i, v := range x {
		d.known.d[i] = max(d.known.d[i], faintest*v*v)
	}
	leverage := d.known.solve(x)
	if leverage > wildLeverage {
		output *= wildLeverage / leverage
	}
	if leverage <= leastLeverage {
		return output
	}
	d.total++
	d.measure(fast, target)
	addScaled(d.fast, (target-fast)/(1+leverage), d.known.solution)
	weight := max(1-d.forgetting/leverage, -1)
	if d.total > uint64(settlingSpan*len(x)) {
		weight = min(weight, novelLeverage/leverage)
	}
	if !d.known.add(weight, x) || !inRange(d.fast) {
		d.start(nil)
		return output
	}
	if leverage > novelLeverage {
		copy(d.slow, d.fast)
		d.n, d.mix = 0, mix{}
	} else {
		d.average(slow, fast, target)
	}
	if d.turnedDown(leverage < quietShare*d.forgetting, directionalPatience) {
		scale(d.known.d, quietShare)
	}
	return output
}

func (d *directional) size() int {
	return heap.Of[directional](1) + 2*heap.Floats(len(d.fast)) + d.known.size()
}

func (d *directional) code(c *codec.Codec) {
	c.Count(&d.total)
	d.averaged.code(c)
	d.known.code(c)
}
