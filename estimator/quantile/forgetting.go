package quantile

import (
	"math"

	"github.com/monro/monro/internal/codec"
)

const (
	// The change detector watches the median from detectorStart observations on,
	// and takes a new anchor every detectorPeriod.
	detectorStart  = 32
	detectorPeriod = 8
	// detectorPace is the detector's step, in steps of the memory.
	detectorPace = 4
	// changeScore is the imbalance, in standard deviations, above which forgetting speeds up.
	changeScore = 3
	// minVariance keeps a heavy tie at the median from looking like a change.
	minVariance = 0.05
)

// forgetting raises the weight of a table's new observations, and faster when too
// many have lately fallen on one side of the median.
type forgetting struct {
	memory uint64
	lull   lull
	fixed  bool
	// usualGrowth is the growth at the memory's own step.
	step, usualGrowth float64
	// pace is the detector's step, and perSpread is 1 over the imbalance's standard deviation.
	pace, perSpread float64

	median side
	// imbalance is the smoothed excess.
	imbalance float64
}

func newForgetting(config Config) *forgetting {
	step := config.step()
	pace := min(detectorPace*step, maxFastStep)
	return &forgetting{
		memory: uint64(config.Memory), fixed: config.FixedMemory || config.Held,
		step: step, usualGrowth: 1 / (1 - step), pace: pace, perSpread: 1 / math.Sqrt(pace/2),
	}
}

// growth is the factor by which y outweighs the observation before.
func (f *forgetting) growth(y float64) float64 {
	if f.median.share > 0 {
		f.imbalance += f.pace * (f.median.excessOf(y) - f.imbalance)
		if x := math.Abs(f.imbalance)*f.perSpread - changeScore; x > 0 {
			return 1 / (1 - max(f.step, min(f.step*(1+x*x), maxFastStep)))
		}
	}
	return f.usualGrowth
}

// due reports whether the median is to be found again after so many observations.
func (f *forgetting) due(count uint64) bool {
	return count%detectorPeriod == 0 && count >= detectorStart && !f.fixed
}

func (f *forgetting) code(c *codec.Codec) {
	f.median.code(c)
	c.Float(&f.imbalance)
}

// A side scores observations by the side of an anchor on which they fall.
type side struct {
	anchor
	// excess is the standardised excess of an observation above the anchor, and of one at or below it.
	excess [2]float64
}

func sideOf(a anchor) side {
	perSpread := 1 / math.Sqrt(max(a.share*(1-a.share), minVariance))
	return side{a, [2]float64{-a.share * perSpread, (1 - a.share) * perSpread}}
}

func (s *side) excessOf(y float64) float64 { return s.excess[indicator(y <= s.value)] }

func (s *side) code(c *codec.Codec) {
	if s.anchor.code(c); c.Reading() {
		*s = sideOf(s.anchor)
	}
}
