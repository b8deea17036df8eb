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
	// A knot moves for a residual of at most maxMisses times the mean one of about missMemory knots,
	// once minMisses are known, so that an hour of error codes is not expected again next week.
	maxMisses             = 16
	missMemory, minMisses = 200, 8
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
	// unbroken counts those since a gap that was not bridged.
	unbroken uint64
	now      phase
	// former is the knot before the present one as it was a period ago, so that a residual does not leap when that moves.
	former float64
	// near is the mean residual at the present knot, and miss the mean size of such.
	near, miss running.Mean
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
	// noise is the least that counts as a usual residual.
	noise float64
	// bridged is the most knots that may be filled in. A longer gap teaches nothing.
	bridged int64
	// standing is the value that held all the way, if one did.
	standing *float64
}

func (c *curve) observe(y float64, way passage) {
	gap := way.to.knot - c.now.knot
	switch {
	case c.passed == 0, !c.ready() && gap >= int64(len(c.knots)):
		c.reset()
		c.passed, c.origin, c.unit, c.low, c.high, c.former = 1, y, way.noise, y, y, y
	case gap < 0, gap > way.bridged && c.ready():
		c.unbroken, c.near, c.former = 0, running.Mean{}, c.value(c.slot(way.to.knot-1))
	case gap > 0:
		c.bridge(y, way)
	}
	c.now = way.to
	residual := y - c.after(0)
	if c.near.Add(residual, codec.MaxCount); c.ready() && c.miss.Count > 0 {
		c.residuals = [...]float64{residual, c.residuals[0], c.residuals[1]}
	} else {
		c.residuals = [...]float64{residual, residual, residual}
	}
}

// bridge leaves behind the present knot, and those up to a new reading. Their residuals lie on the line to its own.
func (c *curve) bridge(y float64, way passage) {
	c.pass(c.near.Value, way.noise)
	c.near = running.Mean{}
	c.now.knot = max(c.now.knot, way.to.knot-int64(len(c.knots)))
	empty := way.to.knot - c.now.knot
	from, to := c.residuals[0], y-c.value(c.slot(way.to.knot))
	for i := range empty {
		if way.standing != nil {
			c.pass(*way.standing-c.value(c.slot(c.now.knot)), way.noise)
		} else {
			c.pass(from+(to-from)*float64(i+1)/float64(empty+1), way.noise)
		}
	}
}

func (c *curve) pass(residual, noise float64) {
	if c.ready() {
		if c.miss.Count >= minMisses {
			limit := maxMisses * max(c.miss.Value, noise)
			residual = clamp(residual, -limit, limit)
		}
		c.miss.Add(math.Abs(residual), missMemory)
	}
	// The gain falls smoothly, since a step in it would leave a seam in the curve.
	slot, periods := c.slot(c.now.knot), max(1, float64(c.passed)/float64(len(c.knots)))
	c.former = c.value(slot)
	c.set(slot, c.former+max(c.gain, 1/periods)*residual)
	c.now.knot++
	c.unbroken++
	if c.passed++; slot == 0 {
		c.recentre()
	}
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
	to.Count(&c.near.Count, &c.unbroken)
	to.Int(&c.now.knot)
	to.Within(1, &c.now.offset)
	codeSizes(to, maxSize, &c.miss)
	to.AllWithin(maxSize, c.residuals[:])
}
