package forecast

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
)

const (
	secondsPerHour = 3600
	hoursPerDay    = 24
	secondsPerDay  = hoursPerDay * secondsPerHour
	// noHour is the hour of a reading that has no time.
	noHour = hoursPerDay

	// A gap of over pauseSpacings is a pause. It is doubted until a second reading follows it, unless it
	// is under a knot of the curves, or under a day and within pauseMargin times the longest so far.
	pauseSpacings, pauseMargin = 8, 1.5
	// Times of arrival take over from measured ones after so many readings in a row without one.
	untimedRun = 8
)

// A timeline says when the latest reading was made: by its own time, or by its arrival if readings have none.
type timeline struct {
	cadence timing.Cadence
	// now is in Unix nanoseconds, once started. It is the latest time that is believed.
	now int64
	// doubted is the time of the latest reading while doubting.
	doubted           int64
	started, doubting bool
	// patience counts down the readings without a measured time that are taken to be made now.
	patience uint8
	// longest is the longest gap so far, in seconds.
	longest float64

	// elapsed is the seconds by which the latest reading moved now forward. It is not saved.
	elapsed float64
}

// advance takes a reading's time. That of a held value is never doubted, since any may stand for long.
func (t *timeline) advance(at estimator.Time, held bool) {
	t.elapsed = 0
	switch {
	case at.Measured:
		t.patience = untimedRun
	case t.patience > 0:
		t.patience--
		return
	case at.UnixNano == 0:
		return
	}
	at.Measured = true
	if t.doubting && at.UnixNano >= t.doubted {
		t.believe(estimator.Time{UnixNano: t.doubted, Measured: true})
	} else if t.started && !held && timing.Seconds(t.now, at.UnixNano) > t.plausibleGap() {
		t.doubted, t.doubting = at.UnixNano, true
		return
	}
	t.doubting = false
	t.believe(at)
}

// believe moves to a time, unless that is late. The cadence knows when a clock has been set back.
func (t *timeline) believe(at estimator.Time) {
	if seconds := t.cadence.Advance(at).Seconds; seconds >= 0 {
		t.now, t.started, t.elapsed = at.UnixNano, true, t.elapsed+seconds
		t.longest = max(t.longest, seconds)
	}
}

func (t *timeline) spacing() float64 { return t.cadence.Spacing() }

// known reports whether now is the time of the latest reading, or as good as.
func (t *timeline) known() bool { return t.started && !t.doubting }

func (t *timeline) plausibleGap() float64 {
	return max(pauseSpacings*t.spacing(), clamp(pauseMargin*t.longest, knotSeconds, secondsPerDay))
}

// paused reports whether the latest reading came after a pause, or the one before it did and was doubted.
func (t *timeline) paused() bool { return t.doubting || t.elapsed > pauseSpacings*t.spacing() }

// gap is the seconds that the latest reading stands for in a mean over time. After a pause it must not replace that.
func (t *timeline) gap() float64 { return min(t.elapsed, pauseSpacings*t.spacing()) }

// step is that of a mean which looks back about so many seconds, for the latest reading.
func (t *timeline) step(memory float64) float64 {
	gap := t.gap()
	return gap / (gap + memory)
}

// follow moves such a mean towards x, its n-th value. It starts as the plain mean.
func (t *timeline) follow(mean *float64, x float64, n uint64, memory float64) {
	*mean = running.Flush(*mean + max(1/float64(n), t.step(memory))*(x-*mean))
}

// hourAfter is the hour of the day in UTC, so many seconds from now.
func (t *timeline) hourAfter(seconds float64) uint8 {
	if !t.known() {
		return noHour
	}
	hours := math.Floor((float64(t.now/1e9%secondsPerDay+secondsPerDay) + seconds) / secondsPerHour)
	return uint8(uint64(hours) % hoursPerDay)
}

func (t *timeline) code(c *codec.Codec) {
	t.cadence.Code(c)
	c.Int(&t.now)
	c.Bool(&t.started)
	c.Int(&t.doubted)
	c.Bool(&t.doubting)
	codec.Bounded(c, &t.patience, untimedRun)
	c.NonNegative(&t.longest)
}
