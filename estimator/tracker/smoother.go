package tracker

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
)

const (
	missRate = 0.05
	// reachStep is the gain of the recursion for the reach, which stays between minReach and maxReach.
	reachStep = 0.05
	minReach  = 0.25
	maxReach  = 100
)

// A smoother finds the level and the next reading: it is a [bank], with a [hedge].
//
// The level's interval is the mixture's, and holds for independent, symmetric
// noise. That of the next reading needs no such model. It is reach standard
// deviations each way, and the reach is a Robbins-Monro search for 5% of misses:
//
//	reach *= exp(0.05 (1{missed} - 0.05)).
type smoother struct {
	count uint64
	bank  bank
	hedge hedge
	noise noiseTests
	reach float64
}

func newSmoother(config Config) smoother {
	return smoother{bank: newBank(config), reach: estimator.Z95}
}

func (s *smoother) observe(y float64, step timing.Tick) {
	bankLevel, changed := s.bank.level(0), y != s.bank.last
	if s.bank.warm() {
		s.calibrate(y, bankLevel)
	}
	s.count++
	s.noise.observe(y, s.count)
	if s.count == 1 {
		s.bank.start(y)
	} else {
		s.bank.observe(y, step.Elapsed, step.Stretch)
	}
	s.hedge.observe(y, bankLevel, s.count, changed)
	// A member that follows a run of spikes seems to lead until the run ends.
	if s.bank.screen.run == 0 {
		s.hedge.reweigh()
	} else if s.bank.screen.jumped {
		s.hedge.dropLaggards()
	}
}

// calibrate judges the interval as it was reported, before the reading's time was known.
func (s *smoother) calibrate(y, bankLevel float64) {
	next, halfWidth := s.next(bankLevel, s.hedge.blend(bankLevel, s.count))
	excess := -missRate
	if math.Abs(y-next) > halfWidth {
		excess++
	}
	s.reach = clamp(s.reach*math.Exp(reachStep*excess), minReach, maxReach)
}

// next forecasts a reading one typical spacing from now.
func (s *smoother) next(bankLevel float64, mixed blend) (value, halfWidth float64) {
	forecast, variance := s.bank.forecast(1)
	value = mixed.level + mixed.bankShare*(forecast-bankLevel)
	return value, s.reach * math.Sqrt(variance+square(value-forecast))
}

// present returns the blend, and the next reading as it is reported: with no interval until the bank is warm.
func (s *smoother) present() (mixed blend, next, halfWidth float64) {
	bankLevel := s.bank.level(0)
	mixed = s.hedge.blend(bankLevel, s.count)
	if next, halfWidth = s.next(bankLevel, mixed); !s.bank.warm() {
		halfWidth = math.Inf(1)
	}
	return mixed, next, halfWidth
}

func (s *smoother) level() float64 { return s.hedge.blend(s.bank.level(0), s.count).level }

// skipped reports whether the latest reading was taken for a spike.
func (s *smoother) skipped() bool { return s.bank.screen.run != 0 && s.bank.screen.skipped > 0 }

// code leaves out the count, which comes earlier in the state.
func (s *smoother) code(c *codec.Codec, version uint64) {
	s.bank.code(c, version)
	s.hedge.code(c)
	s.noise.code(c)
	c.Between(minReach, maxReach, &s.reach)
	c.Require(s.count == 0 || s.bank.weighted(), "the weights do not add up")
}
