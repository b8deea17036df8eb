package tracker

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// maxReading leaves room for a squared error times the variance that a long gap adds.
	maxReading = 1e100

	// levelReach is a tenth more than the normal point. The bank is too sure of a slow
	// walk's pace, having seen few of its turns, and would cover about 93%.
	levelReach = 1.1 * estimator.Z95

	missRate = 0.05
	// reachStep is the gain of the recursion for the reach, which stays between minReach and maxReach.
	reachStep = 0.05
	minReach  = 0.25
	maxReach  = 100
)

// selfTuning is the default method: a [bank], with a [hedge].
//
// The level's interval is the mixture's, and holds for independent, symmetric
// noise. That of the next reading needs no such model. It is reach standard
// deviations each way, and the reach is a Robbins-Monro search for 5% of misses:
//
//	reach *= exp(0.05 (1{missed} - 0.05)).
type selfTuning struct {
	noTrend bool

	count   uint64
	cadence cadence
	bank    bank
	hedge   hedge
	noise   noiseTests
	reach   float64
}

func newSelfTuning(config Config) *selfTuning {
	return &selfTuning{noTrend: config.NoTrend, bank: newBank(config), reach: estimator.Z95}
}

func (t *selfTuning) observe(y float64, at estimator.Time) {
	bankLevel := t.bank.level(0)
	if t.bank.warm() {
		t.calibrate(y, bankLevel)
	}
	t.count++
	t.hedge.observe(y, bankLevel, t.count, y != t.bank.last)
	t.noise.observe(y, t.count)
	elapsed, stretch := t.cadence.advance(at)
	if t.count == 1 {
		t.bank.start(y)
	} else {
		t.bank.observe(y, elapsed, stretch)
	}
	// A member that follows a run of spikes seems to lead until the run ends.
	if t.bank.screen.run == 0 {
		t.hedge.reweigh()
	}
}

// calibrate judges the interval as it was reported, before the reading's time was known.
func (t *selfTuning) calibrate(y, bankLevel float64) {
	next, halfWidth := t.next(bankLevel, t.hedge.blend(bankLevel, t.count))
	excess := -missRate
	if math.Abs(y-next) > halfWidth {
		excess++
	}
	t.reach = clamp(t.reach*math.Exp(reachStep*excess), minReach, maxReach)
}

// next forecasts a reading one typical spacing from now.
func (t *selfTuning) next(bankLevel float64, mixed blend) (value, halfWidth float64) {
	forecast, variance := t.bank.forecast(1)
	value = mixed.level + mixed.bankShare*(forecast-bankLevel)
	return value, t.reach * math.Sqrt(variance+square(value-forecast))
}

func (t *selfTuning) estimate() estimator.Estimate {
	e := estimator.Estimate{Count: t.count}
	level, trend, next := estimator.Component{Label: levelLabel}, estimator.Component{Label: "trend"}, estimator.Component{Label: "next"}
	if t.count > 0 {
		bankLevel := t.bank.level(0)
		mixed := t.hedge.blend(bankLevel, t.count)
		variance, slope, step := t.bank.summary(mixed.level)
		forecast, halfWidth := t.next(bankLevel, mixed)
		if !t.bank.warm() {
			variance, halfWidth = math.Inf(1), math.Inf(1)
		}
		level.Set(mixed.level, levelReach*math.Sqrt(variance))
		next.Set(forecast, halfWidth)
		e.Figures = t.figures(mixed.step + mixed.bankShare*step)
		if t.cadence.spacing > 0 {
			slope /= t.cadence.spacing
		}
		if t.count > 1 {
			trend.Value = &slope
		}
		t.judge(&e)
	}
	e.Components = []estimator.Component{level, trend, next}
	if t.noTrend {
		e.Components = []estimator.Component{level, next}
	}
	return e
}

func (t *selfTuning) figures(step float64) map[string]float64 {
	figures := map[string]float64{"step": min(step, 1)}
	if s := t.bank.screen; !s.keepOutliers {
		figures["spikes_skipped"], figures["jumps_accepted"] = float64(s.spikes), float64(s.jumps)
	}
	if t.cadence.spacing > 0 {
		figures["spacing_seconds"] = t.cadence.spacing
	}
	return figures
}

func (t *selfTuning) judge(e *estimator.Estimate) {
	e.Status = estimator.WarmingUp
	switch {
	case t.bank.used < warmUp:
		e.Note(WarmingUp, "There are too few readings to judge the noise, so there is no interval yet, and a spike would count in full. Keep observing.")
	case !t.bank.warm():
		e.Note(WarmingUp, "Every reading has been the same, so the noise is unknown and there is no interval. If the signal should vary, check that the sensor is not stuck.")
	default:
		e.Status = estimator.Ready
		t.noise.report(e)
	}
}

func (t *selfTuning) size() int { return heap.Of[selfTuning](1) + heap.Of[expert](len(t.bank.experts)) }

func (t *selfTuning) code(c *codec.Codec) {
	c.Count(&t.count)
	t.cadence.code(c)
	t.bank.code(c)
	t.hedge.code(c)
	t.noise.code(c)
	c.Between(minReach, maxReach, &t.reach)
	c.Require(t.count == 0 || t.bank.weighted(), "the weights do not add up")
}
