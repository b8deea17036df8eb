package quantile

import (
	"math"

	"github.com/monro/monro/internal/codec"
)

const (
	// usualSlowness is how many times slower than the memory a shift detector learns what is usual.
	usualSlowness = 40
	// maxImbalance is more than the excess of any observation.
	maxImbalance = 1 / minVariance
)

// shift is the change detector of a memory in time. As in [forgetting], it smooths the
// excess of observations on one side of the median, but its pace follows their rate:
//
//	imbalance += pace (excess - imbalance),    pace = 4 / (the faded count).
//
// The imbalance is judged by its own usual size, if that is more than chance gives,
// so a cycle or a burst that recurs within the memory is not taken for a change.
type shift struct {
	count uint64
	// recent is the faded count.
	recent float64
	median side
	// variance is what the imbalance would have on independent data.
	imbalance, variance float64
	// square is the squared imbalance over that variance, and usual is its long average.
	square, usual float64
}

func (s *shift) observe(y float64, k *knots) {
	s.count++
	s.recent++
	if s.square = 0; s.median.share > 0 {
		step := 1 / s.recent
		pace := min(detectorPace*step, maxFastStep)
		s.imbalance += pace * (s.median.excessOf(y) - s.imbalance)
		s.variance = (1-pace)*(1-pace)*s.variance + pace*pace
		s.square = s.imbalance * s.imbalance / s.variance
		s.usual += (s.square - s.usual) / min(float64(s.count), usualSlowness*s.recent)
	}
	if s.count%detectorPeriod == 0 && s.count >= detectorStart {
		s.median = sideOf(k.anchor(0.5))
	}
}

// haste is the exponent to fade by, on top of the usual one. Observations with one time always weigh alike.
func (s *shift) haste(usualFade float64) float64 {
	scale := max(1, s.usual)
	if s.square <= changeScore*changeScore*scale {
		return 0
	}
	x := math.Sqrt(s.square/scale) - changeScore
	return min(usualFade*x*x, maxFastStep)
}

func (s *shift) code(c *codec.Codec) {
	c.Count(&s.count)
	s.median.code(c)
	c.Within(maxImbalance, &s.imbalance)
	c.Between(0, codec.MaxCount, &s.recent)
	c.NonNegative(&s.variance, &s.square, &s.usual)
}
