package tracker

import (
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
)

const (
	// spacingMemory is how many gaps the typical spacing is judged from, and
	// maxGapCounted is the most spacings that one of them counts for.
	spacingMemory = 1000
	maxGapCounted = 10
	// A first gap that is falseStart times longer than the second came from a wrong time. One that is
	// as much shorter, and under maxCopyDelay seconds, came from a copy, unless the second is over maxSecondGap.
	falseStart                 = 1000
	maxCopyDelay, maxSecondGap = 1, 24 * 3600
	// maxGap, in spacings, keeps an extrapolation and its variance in range.
	maxGap = 1e6
	// A spacing lies between a nanosecond shared by any count of readings, and all of time.
	minSpacing, maxSpacing = 1e-10 / codec.MaxCount, 1e11
)

// A cadence measures time in typical spacings, so that no unit of time matters.
// An observation without a measured time comes one spacing after the one before.
type cadence struct {
	clock timing.Clock
	// spacing is in seconds, and is 0 until there has been a gap.
	spacing float64
	gaps    uint64
	// untimed counts the spacings assumed since the clock last moved.
	untimed uint64
}

// A tick is the time from one reading to the next.
type tick struct {
	// elapsed is in spacings, and stretch is the factor by which the spacing has grown.
	elapsed, stretch float64
	// seconds is negative for a late reading, and 0 for one without a measured time.
	seconds float64
}

var oneSpacing = tick{elapsed: 1, stretch: 1}

func (c *cadence) advance(at estimator.Time) tick {
	if !at.Measured {
		if c.clock.Started() {
			c.untimed++
		}
		return oneSpacing
	}
	if !c.clock.Started() {
		c.clock.Advance(at)
		return oneSpacing
	}
	gap, assumed := c.clock.Advance(at), float64(c.untimed)
	if gap <= 0 {
		return tick{0, 1, gap}
	}
	c.untimed = 0
	each, before := gap/(assumed+1), c.spacing
	if c.gaps == 0 || c.gaps == 1 && (before > falseStart*each || each > falseStart*before && before < maxCopyDelay && each < maxSecondGap) {
		c.gaps, c.spacing = c.gaps+1, each
		return tick{1, 1, gap}
	}
	c.gaps++
	c.spacing += running.Gain(c.gaps, spacingMemory) * (min(each, maxGapCounted*before) - before)
	return tick{clamp(gap/c.spacing-assumed, 0, maxGap), c.spacing / before, gap}
}

func (c *cadence) code(to *codec.Codec, version uint64) {
	if version == 1 {
		c.clock.CodeVersion1(to)
	} else {
		c.clock.Code(to)
	}
	to.Count(&c.gaps, &c.untimed)
	if c.gaps > 0 {
		to.Between(minSpacing, maxSpacing, &c.spacing)
	}
}
