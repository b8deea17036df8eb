// Package timing reads the times of observations: how much time has passed, how
// long a held value stood, and what the times give away about their sender.
package timing

import (
	"math"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

// MinSilence is for how long a healthy sender may be held up, or may batch its readings.
const MinSilence = 10 * time.Second

// lateRun late times in a row set the clock back, if they move forward
// and would need over catchUpRuns more such runs to catch up with it.
const (
	lateRun     = 8
	catchUpRuns = 8
)

// A Clock turns times into time elapsed. An equal or late time is no time at all,
// but the clock goes back to a run of times that move forward behind it, if they
// are far behind or arrive as fast as they move. Otherwise one time in the far
// future, or a sender's clock that is set back, would stop it.
type Clock struct {
	started bool
	now     int64
	// left is where the clock stood before it last went back. If the times return
	// there, as after a replay of old data, the way back is not a gap.
	left int64
	// late counts the late times in a row that have not moved back. They run from lateFrom to lateTo.
	late             uint64
	lateFrom, lateTo int64
	// lateArrival is when lateFrom arrived, or 0.
	lateArrival int64
}

// Started reports whether the clock has been given a time.
func (c *Clock) Started() bool { return c.started }

// Advance returns the seconds that have passed, or those by which the time is late as a negative
// number. When the clock goes back, the time that has passed is that of the run which it follows.
func (c *Clock) Advance(at estimator.Time) float64 {
	to := at.UnixNano
	switch {
	case !c.started:
		*c = Clock{started: true, now: to, left: math.MinInt64}
		return 0
	case to < c.now && at.Overtaken:
		c.late = 0
		return Seconds(c.now, to)
	case to < c.now:
		return c.fallBehind(at)
	}
	from := c.now
	if to >= c.left {
		from, c.left = max(from, c.left), math.MinInt64
	}
	c.now, c.late = to, 0
	return Seconds(from, to)
}

func (c *Clock) fallBehind(at estimator.Time) float64 {
	to := at.UnixNano
	if c.late == 0 || to < c.lateTo {
		c.late, c.lateFrom, c.lateArrival = 0, to, at.Arrival
	}
	c.late, c.lateTo = c.late+1, to
	if c.late < lateRun || to == c.lateFrom {
		return Seconds(c.now, to)
	}
	moved := Seconds(c.lateFrom, to)
	live := c.lateArrival != 0 && Seconds(c.lateArrival, at.Arrival) > moved/2
	if c.late = 0; live || Seconds(to, c.now) > catchUpRuns*moved {
		c.now, c.left = to, c.now
		return moved
	}
	return Seconds(c.now, to)
}

// Seconds is the time between two Unix times in nanoseconds. It cannot overflow.
func Seconds(from, to int64) float64 {
	if to < from {
		return -float64(uint64(from)-uint64(to)) / 1e9
	}
	return float64(uint64(to)-uint64(from)) / 1e9
}

// Code saves or restores the state.
func (c *Clock) Code(to *codec.Codec) {
	c.CodeVersion1(to)
	to.Int(&c.lateTo)
	to.Int(&c.lateArrival)
}

// CodeVersion1 visits the part of the state that a tracker's first format has.
func (c *Clock) CodeVersion1(to *codec.Codec) {
	to.Bool(&c.started)
	to.Int(&c.now)
	to.Int(&c.left)
	to.Count(&c.late)
	to.Int(&c.lateFrom)
}

// ArrivalOf returns when an observation arrived, or 0 if that is not known.
func ArrivalOf(at estimator.Time) int64 {
	if at.Measured {
		return at.Arrival
	}
	return at.UnixNano
}
