package timing

import (
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/running"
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

// A Cadence measures time in typical spacings, so that no unit of time matters.
// An observation without a measured time comes one spacing after the one before.
type Cadence struct {
	clock   Clock
	spacing float64
	gaps    uint64
	// untimed counts the spacings assumed since the clock last moved.
	untimed uint64
}

// A Tick is the time from one reading to the next.
type Tick struct {
	// Elapsed is in spacings, and Stretch is the factor by which the spacing has grown.
	Elapsed, Stretch float64
	// Seconds is negative for a late reading, and 0 for one without a measured time.
	Seconds float64
}

// OneSpacing is the tick of an observation that has no time.
var OneSpacing = Tick{Elapsed: 1, Stretch: 1}

// Spacing is the typical gap in seconds, or 0 until there has been one.
func (c *Cadence) Spacing() float64 { return c.spacing }

// Gaps counts the times that have moved forward.
func (c *Cadence) Gaps() uint64 { return c.gaps }

// Advance takes the time of the next observation.
func (c *Cadence) Advance(at estimator.Time) Tick {
	if !at.Measured {
		if c.clock.Started() {
			c.untimed++
		}
		return OneSpacing
	}
	if !c.clock.Started() {
		c.clock.Advance(at)
		return OneSpacing
	}
	gap, assumed := c.clock.Advance(at), float64(c.untimed)
	if gap <= 0 {
		return Tick{0, 1, gap}
	}
	c.untimed = 0
	each, before := gap/(assumed+1), c.spacing
	if c.gaps == 0 || c.gaps == 1 && (before > falseStart*each || each > falseStart*before && before < maxCopyDelay && each < maxSecondGap) {
		c.gaps, c.spacing = c.gaps+1, each
		return Tick{1, 1, gap}
	}
	c.gaps++
	c.spacing += running.Gain(c.gaps, spacingMemory) * (min(each, maxGapCounted*before) - before)
	return Tick{min(max(gap/c.spacing-assumed, 0), maxGap), c.spacing / before, gap}
}

// Code saves or restores the state.
func (c *Cadence) Code(to *codec.Codec) {
	c.clock.Code(to)
	c.codeGaps(to)
}

// CodeVersion1 visits the state as a tracker's first format has it.
func (c *Cadence) CodeVersion1(to *codec.Codec) {
	c.clock.CodeVersion1(to)
	c.codeGaps(to)
}

func (c *Cadence) codeGaps(to *codec.Codec) {
	to.Count(&c.gaps, &c.untimed)
	if c.gaps > 0 {
		to.Between(minSpacing, maxSpacing, &c.spacing)
	}
}
