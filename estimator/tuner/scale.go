package tuner

import (
	"math"
	"slices"

	"github.com/monro/monro/internal/codec"
)

const (
	// maxScore limits what one wild loss can do, to the centre and to the scale.
	maxScore  = 3
	scaleRate = 0.1
	// The scale is at most scaleCeiling times the largest of the latest scaleWindow differences.
	scaleWindow, scaleCeiling = 4, 2
	// maxTies zero differences in a row stop lowering the scale, which a plateau would take to nothing.
	maxTies = 5
)

// A scale is the running mean size of the differences within pairs. It rises slowly,
// but drops at once when the centre has left a region where the loss is huge.
type scale struct {
	mean   float64
	latest window
	ties   int
}

// score returns a difference in units of the scale, and then learns from it.
func (s *scale) score(difference float64) float64 {
	if difference == 0 {
		if s.ties < maxTies {
			s.ties++
			s.mean *= 1 - scaleRate
		}
		return 0
	}
	s.ties = 0
	s.latest.add(math.Abs(difference), scaleWindow)
	if s.mean == 0 {
		s.mean = math.Abs(difference)
	}
	s.mean = min(s.mean, scaleCeiling*slices.Max(s.latest))
	score := clamp(difference/s.mean, -maxScore, maxScore)
	s.mean *= 1 + scaleRate*(math.Abs(score)-1)
	return score
}

func (s *scale) code(c *codec.Codec) {
	c.NonNegative(&s.mean)
	s.latest.code(c, scaleWindow)
	codec.Bounded(c, &s.ties, maxTies)
}
