package forecast

import (
	"math"
	"time"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	day, week = 24 * time.Hour, 7 * 24 * time.Hour

	dailyGain, weeklyGain, latelyGain = 0.1, 0.2, 0.3

	// A gap of over maxHole seconds leaves a hole in the day's readings.
	maxHole = 6 * secondsPerHour

	// A curve lags a trend by its offset, of which this share is as uncertain as noise.
	lagError = 0.05

	// These memories are in seconds.
	offsetMemory = 0.3 * secondsPerDay
	swingMemory  = 0.25 * secondsPerDay
	// A curve's height is counted from footing times its range below its lowest point.
	footing = 0.2
)

// cycles are a signal's daily and weekly curves, as in the double seasonal smoothing of Taylor
// (2003). A third, quick curve of a day holds what the weekly one has lately missed, as in a
// heat wave or after a change of the clocks. Which of them matter is left to each head.
type cycles struct {
	daily, weekly, lately curve
	// present says that the curves stand at the latest reading.
	present bool
	// unbroken is the seconds since the last hole, up to a day.
	unbroken  float64
	departure departure

	// seen counts the readings in the means below, which are of the daily curve.
	seen uint64
	// offset is the mean residual of the last hours, and dayOffset and dayMean are the mean residual and the mean curve of the last day.
	offset, dayOffset, dayMean float64
	// swingExcess over swingPower is the slope of the recent residuals on the curve.
	swingExcess, swingPower float64
	// residualPower is the variance of the last day's residuals.
	residualPower float64
}

func newCycles() cycles {
	return cycles{daily: newCurve(day, dailyGain), weekly: newCurve(week, weeklyGain), lately: newCurve(day, latelyGain)}
}

func (c *cycles) curves() [3]*curve { return [...]*curve{&c.daily, &c.weekly, &c.lately} }

func (c *cycles) reset() {
	*c = cycles{daily: c.daily, weekly: c.weekly, lately: c.lately}
	for _, each := range c.curves() {
		each.reset()
	}
}

func (c *cycles) has(one *curve) bool { return c.present && one.ready() }

// known counts the cycles of which a whole period has been seen.
func (c *cycles) known() (n uint8) {
	for _, each := range [...]*curve{&c.daily, &c.weekly} {
		if each.ready() {
			n++
		}
	}
	return n
}

// screen holds a new reading against the daily curve, and returns what [departure.observe] does.
func (c *cycles) screen(y, noise float64, t *timeline) (excess, step float64) {
	seconds := c.daily.until(phaseOf(t.now))
	if !t.known() || c.seen == 0 || seconds < 0 || seconds >= secondsPerDay {
		c.departure.distance = 0
		return 0, 0
	}
	return c.departure.observe(y-c.daily.after(seconds)-c.dayOffset, max(noise, lagError*math.Abs(c.dayOffset)), t)
}

func (c *cycles) shift(by float64) {
	c.daily.shift(by)
	c.weekly.shift(by)
	c.dayMean = confine(c.dayMean + by)
}

// situation returns how familiar the present is, from 0 to 1, and how much further than usual a forecast may be out.
func (c *cycles) situation() (familiarity, doubt float64) {
	if !c.present && c.daily.ready() { // the time of day is in doubt
		return 0, c.daily.high - c.daily.low
	}
	return c.departure.familiarity(), c.departure.beyond()
}

func (c *cycles) observe(y, noise float64, t *timeline, standing *float64) {
	if c.present = t.known(); !c.present {
		return
	}
	way := passage{to: phaseOf(t.now), noise: noise, standing: standing}
	if c.unbroken = min(c.unbroken+t.elapsed, secondsPerDay); t.elapsed > maxHole && standing == nil {
		c.unbroken = 0
	}
	c.daily.observe(y, way)
	if c.weekly.observe(y, way); c.weekly.ready() {
		way.standing = nil
		c.lately.observe(c.weekly.residuals[0], way)
	}
	if c.daily.ready() {
		c.followSwing(y, t)
	}
}

func (c *cycles) followSwing(y float64, t *timeline) {
	c.seen++
	follow := func(mean *float64, x, memory float64) { t.follow(mean, x, c.seen, memory) }
	residual := c.daily.residuals[0]
	follow(&c.offset, residual, offsetMemory)
	follow(&c.dayOffset, residual, secondsPerDay)
	follow(&c.dayMean, y-residual, secondsPerDay)
	swing := y - residual - c.dayMean
	follow(&c.swingExcess, swing*(residual-c.dayOffset), swingMemory)
	follow(&c.swingPower, swing*swing, secondsPerDay)
	follow(&c.residualPower, (residual-c.dayOffset)*(residual-c.dayOffset), secondsPerDay)
}

// change is how far the daily curve moves in so many seconds from now, or 0 if it is not known.
func (c *cycles) change(seconds float64) float64 {
	if !c.has(&c.daily) {
		return 0
	}
	return c.daily.after(seconds) - c.daily.after(0)
}

// describe sets the features for a target so many seconds ahead. Those of an unknown curve stay 0.
func (c *cycles) describe(x *features, seconds float64) {
	if c.has(&c.daily) {
		r := &c.daily.residuals
		x[dailyMove], x[dailyMoveByHeight] = moves(&c.daily, seconds)
		x[dailyResidual], x[dailyResidualChange1], x[dailyResidualChange2] = r[0], r[0]-r[1], r[1]-r[2]
		x[dailyMoveBySwing] = x[dailyMove] * share(c.swingExcess, c.swingPower)
	}
	if c.has(&c.weekly) {
		r := &c.weekly.residuals
		x[weeklyMove], x[weeklyMoveByHeight] = moves(&c.weekly, seconds)
		x[weeklyResidual], x[weeklyResidualChange] = r[0], r[0]-r[1]
	}
	if c.has(&c.lately) {
		x[latelyValue] = c.lately.after(0)
		x[latelyMove] = c.lately.after(seconds) - x[latelyValue]
	}
}

// moves returns how far a curve moves, and what that would gain if the cycle were in proportion to the reading's height.
func moves(c *curve, seconds float64) (move, byHeight float64) {
	now := c.after(0)
	move = c.after(seconds) - now
	return move, move * share(c.residuals[0], max(now-c.low, 0)+footing*(c.high-c.low))
}

func (c *cycles) size() (bytes int) {
	for _, each := range c.curves() {
		bytes += heap.Of[float32](len(each.knots))
	}
	return bytes
}

func (c *cycles) code(to *codec.Codec) {
	for _, each := range c.curves() {
		each.code(to)
	}
	to.Bool(&c.present)
	to.Between(0, secondsPerDay, &c.unbroken)
	c.departure.code(to)
	to.Count(&c.seen)
	to.Within(maxSize, &c.offset, &c.dayOffset, &c.dayMean)
	to.Within(maxSquare, &c.swingExcess, &c.swingPower, &c.residualPower)
}
