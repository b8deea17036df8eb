package forecast

import (
	"math"
	"slices"
	"time"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	knotSpacing = 30 * time.Minute
	knotSeconds = float64(knotSpacing / time.Second)
	// A drift over whole periods is the signal's trend if it is within this factor of what the curve was gaining.
	trendMargin = 2
)

// A phase is a time, as the nearest knot since 1970 and the offset from it in knots.
type phase struct {
	knot   int64
	offset float64
}

func phaseOf(unixNano int64) phase {
	p := phase{unixNano / int64(knotSpacing), float64(unixNano%int64(knotSpacing)) / float64(knotSpacing)}
	shift := math.Floor(p.offset + 0.5)
	return phase{p.knot + int64(shift), p.offset - shift}
}

// A curve is the course that a signal took in earlier periods: a ring of knots, half an hour
// apart, with straight lines between them. When the time leaves a knot behind,
//
//	knot += max(gain, 1/periods) (the mean residual of the readings near it),
//
// which is the seasonal smoothing of Winters (1960), but with the level left in.
// It holds for a cycle that keeps its place in UTC, and follows one that moves at the pace of its gain.
type curve struct {
	gain float64
	// A knot stands for origin + unit × knot, which gives four bytes enough digits and range.
	knots        []float32
	origin, unit float64
	low, high    float64

	// passed counts the knots that have been left behind, plus 1. It is 0 before the first reading.
	passed uint64
	now    phase
	// former is the knot before the present one as it was a period ago, so that a residual does not leap when that moves.
	former float64
	// near is the mean residual at the present knot.
	near running.Mean
	// residuals has the latest first.
	residuals [3]float64
}

func newCurve(period time.Duration, gain float64) curve {
	return curve{gain: gain, knots: make([]float32, period/knotSpacing)}
}

func (c *curve) reset() {
	clear(c.knots)
	*c = curve{gain: c.gain, knots: c.knots}
}

// ready reports whether a whole period has been seen.
func (c *curve) ready() bool { return c.passed > uint64(len(c.knots))+2 }

func (c *curve) slot(knot int64) int {
	n := int64(len(c.knots))
	if knot %= n; knot < 0 {
		knot += n
	}
	return int(knot)
}

func (c *curve) value(slot int) float64 { return c.origin + c.unit*float64(c.knots[slot]) }

// after is the curve so many seconds from now.
func (c *curve) after(seconds float64) float64 {
	position := c.now.offset + seconds/knotSeconds
	whole := math.Floor(position)
	slot := c.slot(c.now.knot + int64(whole))
	left := c.value(slot)
	if whole < 0 {
		left = c.former
	}
	if slot++; slot == len(c.knots) {
		slot = 0
	}
	return left + (position-whole)*(c.value(slot)-left)
}

// A passage is the way from one reading to the next.
type passage struct {
	to phase
	// noise is the unit of a new curve.
	noise float64
	// standing is the value that held all the way, if one did.
	standing *float64
}

func (c *curve) observe(y float64, way passage) {
	gap, wasReady := way.to.knot-c.now.knot, c.ready()
	switch {
	case c.passed == 0, !c.ready() && gap >= int64(len(c.knots)):
		c.reset()
		c.passed, c.origin, c.unit, c.low, c.high, c.former = 1, y, way.noise, y, y, y
	case gap < 0, gap >= int64(len(c.knots)) && way.standing == nil && !c.keepsTrend(y, way.to):
		c.near, c.former = running.Mean{}, c.value(c.slot(way.to.knot-1))
	case gap > 0:
		c.bridge(y, way)
	}
	c.now = way.to
	residual := y - c.after(0)
	if c.near.Add(residual, codec.MaxCount); wasReady {
		c.residuals = [...]float64{residual, c.residuals[0], c.residuals[1]}
	} else {
		c.residuals = [...]float64{residual, residual, residual}
	}
}

// keepsTrend reports whether a signal has kept rising, or falling, through a gap of a period or more, as a meter
// does. If so, it moves the curve over the whole periods. Knots that were left as they are would make a cliff.
func (c *curve) keepsTrend(y float64, to phase) bool {
	periods := (to.knot - c.now.knot) / int64(len(c.knots))
	drift, expected := y-c.after(c.until(to))-c.residuals[0], float64(periods)*c.weight()*c.residuals[0]
	if ratio := drift / expected; !(ratio > 1.0/trendMargin && ratio < trendMargin) {
		return false
	}
	c.shift(drift)
	c.now.knot += periods * int64(len(c.knots))
	return true
}

// weight falls smoothly to the gain, since a jump in it would leave a seam in the curve.
func (c *curve) weight() float64 { return clamp(float64(len(c.knots))/float64(c.passed), c.gain, 1) }

// bridge leaves behind the present knot, and those up to a new reading. Their residuals lie on the line to its own.
func (c *curve) bridge(y float64, way passage) {
	c.pass(c.near.Value)
	c.near = running.Mean{}
	c.now.knot = max(c.now.knot, way.to.knot-int64(len(c.knots)))
	empty := way.to.knot - c.now.knot
	from, to := c.residuals[0], y-c.value(c.slot(way.to.knot))
	for i := range empty {
		if way.standing != nil {
			c.pass(*way.standing - c.value(c.slot(c.now.knot)))
		} else {
			c.pass(from + (to-from)*float64(i+1)/float64(empty+1))
		}
	}
}

func (c *curve) pass(residual float64) {
	slot := c.slot(c.now.knot)
	c.former = c.value(slot)
	c.set(slot, c.former+c.weight()*residual)
	c.now.knot++
	if c.passed++; slot == 0 {
		c.recentre()
	}
}

// shift moves the whole curve, so that a step of the level leaves no cliff in it.
func (c *curve) shift(by float64) {
	for _, value := range [...]*float64{&c.origin, &c.low, &c.high, &c.former} {
		*value = confine(*value + by)
	}
}

// until is the seconds from the curve's time to another.
func (c *curve) until(to phase) float64 {
	return (float64(to.knot-c.now.knot) + to.offset - c.now.offset) * knotSeconds
}

func (c *curve) set(slot int, value float64) {
	value = confine(value)
	c.knots[slot] = single(value-c.origin, c.unit)
	c.low, c.high = min(c.low, value), max(c.high, value)
}

// recentre keeps the knots' digits for the cycle, however far the signal drifts.
func (c *curve) recentre() {
	least, most := slices.Min(c.knots), slices.Max(c.knots)
	c.low, c.high = c.origin+c.unit*float64(least), c.origin+c.unit*float64(most)
	if c.high == c.low {
		return
	}
	c.origin, c.unit = c.low, c.high-c.low
	for i, knot := range c.knots {
		c.knots[i] = (knot - least) / (most - least)
	}
}

func (c *curve) code(to *codec.Codec) {
	if to.Count(&c.passed); c.passed == 0 {
		return
	}
	to.Singles(c.knots)
	to.Within(maxSize, &c.origin, &c.unit, &c.low, &c.high, &c.former, &c.near.Value)
	to.Count(&c.near.Count)
	to.Int(&c.now.knot)
	to.Within(1, &c.now.offset)
	to.AllWithin(maxSize, c.residuals[:])
}
