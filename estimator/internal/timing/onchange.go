package timing

import (
	"math"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// The counts of repeats and of smallest steps fade by stepKeep at each reading.
	stepKeep = 0.999
	// A change of under nearStep times the smallest is one step.
	nearStep = 1.5
	// The notice is raised at minSteps, and stepsPerRepeat more for each repeat. It is kept down to half of each.
	minSteps       = 32
	stepsPerRepeat = 8
	// Two gaps in a row are uneven if one is unevenRatio times the other. The notice
	// needs minUneven of about the last unevenMemory to be, and is kept down to half.
	unevenRatio  = 1.8
	unevenMemory = 200
	minUneven    = 0.1

	// A gap is a rest, and a change a leap, at these times the mean of about the last usualMemory.
	restRatio   = 8
	leapRatio   = 6
	usualMemory = 16
	// It takes minRests rests that began with a leap, and over half of about the last restMemory.
	minRests   = 3
	restMemory = 16
)

// onChange tells a sensor that reports on change by either of two habits.
//
// Behind a deadband it often moves by its smallest step, at uneven times, yet never
// by 0. A polled sensor that often moves by one step would often not move at all.
//
// A load that wobbles while it is on, and is quiet when off, leaps and then
// rests. For other senders the reading before a pause is like any other.
type onChange struct {
	last, lastGap float64
	gaps          uint64

	smallest       float64
	repeats, steps float64
	uneven         float64
	deadband       bool

	usualGap, usualChange float64
	leapt                 bool
	rests, leapsToRest    float64
}

// observe takes a reading made a gap above 0 after the one before.
func (o *onChange) observe(y, gap float64) {
	change := math.Abs(y - o.last)
	o.gaps++
	o.countSteps(change, gap)
	o.countRests(change, gap)
	o.last, o.lastGap = y, gap
}

func (o *onChange) countSteps(change, gap float64) {
	o.repeats, o.steps = running.Flush(o.repeats*stepKeep), running.Flush(o.steps*stepKeep)
	switch {
	case change == 0:
		o.repeats++
	case o.smallest == 0 || nearStep*change < o.smallest:
		o.smallest, o.steps = change, 1
	case change < nearStep*o.smallest:
		o.smallest = min(o.smallest, change)
		o.steps++
	}
	step := 1.0 / unevenMemory // running.Gain would divide at every reading
	if o.gaps < unevenMemory {
		step = 1 / float64(o.gaps)
	}
	if o.uneven = running.Flush(o.uneven * (1 - step)); o.gaps > 1 && (gap > unevenRatio*o.lastGap || o.lastGap > unevenRatio*gap) {
		o.uneven = min(o.uneven+step, 1)
	}
	margin := 1.0
	if o.deadband {
		margin = 0.5
	}
	o.deadband = o.uneven > margin*minUneven && o.steps >= margin*(minSteps+stepsPerRepeat*o.repeats)
}

func (o *onChange) countRests(change, gap float64) {
	if o.gaps <= usualMemory {
		step := 1 / float64(o.gaps)
		o.usualGap += step * (gap - o.usualGap)
		o.usualChange += step * (change - o.usualChange)
		return
	}
	if gap > restRatio*o.usualGap {
		const keep = 1 - 1.0/restMemory
		o.rests, o.leapsToRest, gap = keep*o.rests+1, keep*o.leapsToRest, restRatio*o.usualGap
		if o.leapt {
			o.leapsToRest++
		}
	}
	if o.leapt = o.usualChange > 0 && change > leapRatio*o.usualChange; o.leapt {
		change = leapRatio * o.usualChange
	}
	o.usualGap += (gap - o.usualGap) * (1.0 / usualMemory)
	if change > 0 {
		o.usualChange += (change - o.usualChange) * (1.0 / usualMemory)
	}
}

func (o *onChange) raised() bool {
	return o.deadband || math.Round(o.leapsToRest) >= minRests && o.leapsToRest > o.rests/2
}

func (o *onChange) code(c *codec.Codec) {
	c.Float(&o.last)
	c.Count(&o.gaps)
	c.NonNegative(&o.lastGap, &o.smallest, &o.repeats, &o.steps, &o.uneven, &o.usualGap, &o.usualChange, &o.rests, &o.leapsToRest)
	c.Bool(&o.deadband)
	c.Bool(&o.leapt)
}
