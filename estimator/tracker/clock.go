package tracker

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

const (
	// lateRun late times in a row set the clock back, if they move forward
	// and would need over catchUpRuns more such runs to catch up with it.
	lateRun     = 8
	catchUpRuns = 8

	// spacingMemory is how many gaps the typical spacing is judged from, and
	// maxGapCounted is the most spacings that one of them counts for.
	spacingMemory = 1000
	maxGapCounted = 10
	// A first gap of falseStart times the second came from a wrong time.
	falseStart = 1000
	// maxGap, in spacings, keeps an extrapolation and its variance in range.
	maxGap = 1e6
	// A spacing lies between a nanosecond shared by any count of readings, and all of time.
	minSpacing, maxSpacing = 1e-10 / codec.MaxCount, 1e11
)

// A clock turns times into time elapsed. An equal or late time is no time at all,
// but the clock goes back to a run of times far behind it: otherwise one time in
// the far future would stop it for good.
type clock struct {
	started bool
	now     int64
	// left is where the clock stood before it last went back. If the times return
	// there, as after a replay of old data, the way back is not a gap.
	left int64
	// late counts the late times in a row, the first of which was lateFrom.
	late     uint64
	lateFrom int64
}

// advance returns the seconds that have passed.
func (c *clock) advance(to int64) float64 {
	switch {
	case !c.started:
		*c = clock{started: true, now: to, left: math.MinInt64}
		return 0
	case to < c.now:
		c.fallBehind(to)
		return 0
	}
	from := c.now
	if to >= c.left {
		from, c.left = max(from, c.left), math.MinInt64
	}
	c.now, c.late = to, 0
	return seconds(from, to)
}

func (c *clock) fallBehind(to int64) {
	if c.late == 0 {
		c.lateFrom = to
	}
	if c.late++; c.late < lateRun || to == c.lateFrom {
		return
	}
	c.late = 0
	if to > c.lateFrom && seconds(to, c.now) > catchUpRuns*seconds(c.lateFrom, to) {
		c.now, c.left = to, c.now
	}
}

// seconds takes the difference unsigned, where it cannot overflow.
func seconds(from, to int64) float64 { return float64(uint64(to)-uint64(from)) / 1e9 }

func (c *clock) code(to *codec.Codec) {
	to.Bool(&c.started)
	to.Int(&c.now)
	to.Int(&c.left)
	to.Count(&c.late)
	to.Int(&c.lateFrom)
}

// A cadence measures time in typical spacings, so that no unit of time matters.
// An observation without a measured time comes one spacing after the one before.
type cadence struct {
	clock clock
	// spacing is in seconds, and is 0 until there has been a gap.
	spacing float64
	gaps    uint64
	// untimed counts the spacings assumed since the clock last moved.
	untimed uint64
}

// advance returns the spacings that have passed, and the factor by which the spacing has grown.
func (c *cadence) advance(at estimator.Time) (elapsed, stretch float64) {
	if !at.Measured {
		if c.clock.started {
			c.untimed++
		}
		return 1, 1
	}
	if !c.clock.started {
		c.clock.advance(at.UnixNano)
		return 1, 1
	}
	gap, assumed := c.clock.advance(at.UnixNano), float64(c.untimed)
	if gap == 0 {
		return 0, 1
	}
	c.untimed = 0
	each, before := gap/(assumed+1), c.spacing
	if c.gaps == 0 || c.gaps == 1 && before > falseStart*each {
		c.gaps, c.spacing = c.gaps+1, each
		return 1, 1
	}
	c.gaps++
	c.spacing += gain(c.gaps, spacingMemory) * (min(each, maxGapCounted*before) - before)
	return clamp(gap/c.spacing-assumed, 0, maxGap), c.spacing / before
}

func (c *cadence) code(to *codec.Codec) {
	c.clock.code(to)
	to.Count(&c.gaps, &c.untimed)
	if c.gaps > 0 {
		to.Between(minSpacing, maxSpacing, &c.spacing)
	}
}
