package forecast

import (
	"math"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// After unscreened examples, an error over outlierErrors times the usual one has less weight (Huber
	// 1964), and counts as at most maxOutlier times that. The usual one is the larger of two means.
	unscreened               = 8
	outlierErrors            = 6
	maxOutlier               = 3
	slowErrors, recentErrors = 200, 16
	// keptAtNewCycle is what is kept of a fit when a cycle becomes known, since other features stood in for it.
	keptAtNewCycle = 0.5
)

// A guess is a forecast, with all that it takes to learn from its outcome.
type guess struct {
	features    features
	cyclesKnown uint8
	// overlap is how many guesses are open at a time, and so share their errors.
	overlap float64
	// familiarity is the weight of the correction, and of the lesson, from 0 to 1.
	familiarity float64
	// base is the tracker's forecast. The regression would add fitted, and the head would add correction if it trusted that.
	base, fitted, correction float64
	value                    float64
	band                     band
}

func (g *guess) forecast() Forecast {
	return Forecast{g.value, g.value - g.band.below, g.value + g.band.above}
}

func (g *guess) code(c *codec.Codec) {
	c.AllWithin(maxSize, g.features[:])
	codec.Bounded(c, &g.cyclesKnown, math.MaxUint8)
	c.Between(1, guessesPerHorizon, &g.overlap)
	c.Between(0, 1, &g.familiarity)
	c.Within(maxSize, &g.base, &g.fitted, &g.correction, &g.value)
	g.band.code(c)
}

// An outcome is the reading that a guess was of. An unfamiliar one teaches only the interval.
type outcome struct{ reading, familiarity float64 }

// A head forecasts at one distance, as base + trust × correction.
type head struct {
	regression   regression
	cyclesKnown  uint8
	slow, recent running.Mean
	trust        trust
	interval     interval
}

func newHead() head { return head{interval: newInterval()} }

// finish gives a guess its value, and the band for a target in some hour of the day.
// The band also holds what the guess leaves out as unfamiliar, and some more doubt.
func (h *head) finish(g *guess, correction, doubt float64, hour uint8) {
	trusted := h.trust.share(g.overlap) * correction
	g.correction, g.value = correction, g.base+g.familiarity*trusted
	g.band = h.interval.band(hour)
	doubt += (1 - g.familiarity) * math.Abs(trusted)
	g.band.below, g.band.above = g.band.below+doubt, g.band.above+doubt
}

// learn takes the outcome of a guess that has no overlap.
func (h *head) learn(g *guess, o outcome) {
	if _, _, due := h.score(g, o); due {
		h.regression.solve(nil)
	}
}

// score takes the outcome of a guess. It returns the correction that would have been right, its weight, and whether a solve is due.
func (h *head) score(g *guess, o outcome) (target, weight float64, due bool) {
	h.interval.learn(&g.band, o.reading-g.value, g.overlap)
	miss, weight := h.screen(o.reading - g.base - g.fitted)
	target = g.fitted + miss
	if h.regression.count > 2*solvePeriod {
		weight = min(weight, h.regression.familiarity(&g.features))
	}
	weight *= g.familiarity * o.familiarity
	h.trust.learn(g.correction, target, weight, g.overlap)
	if g.cyclesKnown > h.cyclesKnown {
		h.regression.fade(keptAtNewCycle)
	}
	h.cyclesKnown = g.cyclesKnown
	return target, weight, h.regression.add(&g.features, target, miss, weight)
}

// screen returns an error as it is to count, and its weight.
func (h *head) screen(miss float64) (counted, weight float64) {
	limit, weight := outlierErrors*max(h.slow.Value, h.recent.Value), 1
	if h.slow.Count >= unscreened && limit > 0 && math.Abs(miss) > limit {
		miss = clamp(miss, -maxOutlier*limit, maxOutlier*limit)
		weight = limit / math.Abs(miss)
	}
	h.slow.Add(math.Abs(miss), slowErrors)
	h.recent.Add(math.Abs(miss), recentErrors)
	return miss, weight
}

func (h *head) code(c *codec.Codec) {
	h.regression.code(c)
	codec.Bounded(c, &h.cyclesKnown, math.MaxUint8)
	codeSizes(c, maxSize, &h.slow, &h.recent)
	h.trust.code(c)
	h.interval.code(c)
}
