package forecast

import (
	"math"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// surpriseMemory is about how many readings one is compared with.
	surpriseMemory = 2000
	// Errors are ranked in grades of their size in scales: none, and then gradesPerDoubling for each doubling from leastScore.
	grades, gradesPerDoubling, leastScore = 44, 4, 0.25
	// A share below leastShare is 0, since arithmetic on denormal numbers is slow.
	leastShare = 1e-20
)

// surprise ranks each reading's error, in units of its forecast's scale, among the recent ones. With n
// of those, the latest is (n × the share that were as large + 1)/(n + 1): a conformal p-value (Vovk,
// Gammerman and Shafer 2005), which is under p for a share p of readings if the scores do not drift.
type surprise struct {
	count uint64
	// reached is the share of recent errors that reached each grade.
	reached [grades]float32
	latest  float64
}

func gradeOf(score float64) float64 {
	if score < leastScore {
		return score / leastScore
	}
	return min(1+gradesPerDoubling*math.Log2(score/leastScore), grades-1)
}

func (s *surprise) observe(miss, scale float64) {
	grade := 0.0
	if miss > 0 {
		grade = gradeOf(miss / scale)
	}
	below := int(grade)
	asLarge := float64(s.reached[below])
	if below+1 < grades {
		asLarge += (grade - float64(below)) * (float64(s.reached[below+1]) - asLarge)
	}
	compared := float64(min(s.count, surpriseMemory))
	s.latest = clamp((compared*asLarge+1)/(compared+1), 0, 1)

	s.count++
	gain := float32(running.Gain(s.count, surpriseMemory))
	for i, share := range s.reached {
		switch {
		case i <= below:
			s.reached[i] += gain * (1 - share)
		case share > leastShare:
			s.reached[i] -= gain * share
		default:
			s.reached[i] = 0
			return
		}
	}
}

func (s *surprise) code(c *codec.Codec) {
	if c.Count(&s.count); s.count > 0 {
		c.Singles(s.reached[:])
		c.Between(0, 1, &s.latest)
	}
}
