package forecast

import (
	"math"
	"time"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
)

const (
	// guessesPerHorizon are kept for scoring in the time of one horizon, and maxOpen leaves room for those that are due.
	guessesPerHorizon = 24
	maxOpen           = guessesPerHorizon + 2
	// An interval is trusted once the guesses of trustedHorizons have been scored.
	trustedHorizons = 4
)

// horizonMemories are those of a horizon's own means, in horizons.
var horizonMemories = [len(horizonSteps)]float64{1.0 / 24, 1.0 / 4, 2}

// A horizon forecasts the reading a fixed time ahead. It keeps some of its guesses until they are due, and
// scores each by the first reading from half a spacing before then, or by the held value that stood then.
type horizon struct {
	distance time.Duration
	head     head
	blend    blend

	seen  uint64
	means [len(horizonMemories)]float64
	// lagged sums each feature times itself in the example before, which was previous.
	lagged, previous features

	// open is a ring of count guesses, with the oldest at first.
	open         [maxOpen]datedGuess
	first, count int
}

type datedGuess struct {
	guess
	candidates candidates
	// made is in Unix nanoseconds.
	made int64
}

func (h *horizon) start(y float64) {
	*h = horizon{distance: h.distance, head: newHead(), blend: blend{shares: priorShares}, seen: 1}
	for i := range h.means {
		h.means[i] = y
	}
}

func (h *horizon) opened(i int) *datedGuess { return &h.open[(h.first+i)%maxOpen] }

func (h *horizon) dropOldest() { h.first, h.count = (h.first+1)%maxOpen, h.count-1 }

// follow takes a reading into the means.
func (h *horizon) follow(y float64, t *timeline) {
	distance := h.distance.Seconds()
	h.seen++
	for i, memory := range horizonMemories {
		t.follow(&h.means[i], y, h.seen, memory*distance)
	}
}

// score learns from the guesses that a reading makes due.
func (h *horizon) score(latest outcome, standing *outcome, t *timeline) {
	distance := h.distance.Seconds()
	for h.count > 0 && h.opened(h.count-1).made > t.now { // the clock was set back
		h.count--
	}
	for ; h.count > 0 && t.known(); h.dropOldest() {
		g := h.opened(0)
		age := timing.Seconds(g.made, t.now)
		switch {
		case standing != nil && age > distance:
			h.learn(g, *standing)
		case age == 0, standing != nil && age < distance, age <= distance-t.spacing()/2:
			return
		case age-distance <= max(t.spacing()/2, distance/guessesPerHorizon):
			h.learn(g, latest)
		}
	}
}

func (h *horizon) learn(g *datedGuess, o outcome) {
	target, weight, due := h.head.score(&g.guess, o)
	h.blend.learn(&g.candidates, target, weight, g.overlap)
	for i, v := range g.features {
		v *= math.Sqrt(weight)
		h.lagged[i], h.previous[i] = running.Flush((1-1.0/fitMemory)*h.lagged[i]+v*h.previous[i]), v
	}
	if due {
		overlaps := h.overlaps(g.overlap)
		h.head.regression.solve(&overlaps)
	}
}

// overlaps lets a quick feature be learnt from every example, although their errors overlap.
func (h *horizon) overlaps(most float64) (overlaps features) {
	for i, lagged := range h.lagged {
		overlaps[i] = persistence(lagged, h.head.regression.products[diagonal(i)], most)
	}
	return overlaps
}

// persistence is how many terms of a series are worth one that is independent: (1 + r)/(1 - r), for the
// correlation r that its sums of lagged products and of squares give. It lies from 1 to most.
func persistence(lagged, squares, most float64) float64 {
	r := share(lagged, squares)
	return clamp((1+r)/(1-r), 1, most)
}

// wantsGuess thins out frequent readings. Those of a rare burst are kept while there is room, or only its first would be checked.
func (h *horizon) wantsGuess(t *timeline) bool {
	if !t.known() || h.count == maxOpen {
		return false
	}
	distance := h.distance.Seconds()
	return h.count == 0 || timing.Seconds(h.opened(h.count-1).made, t.now) >= distance/guessesPerHorizon ||
		float64(maxOpen-h.count)*t.spacing() > distance
}

func (h *horizon) keep(g datedGuess) {
	*h.opened(h.count) = g
	h.count++
}

func (h *horizon) guess(f *Forecaster) datedGuess {
	distance := h.distance.Seconds()
	g := datedGuess{guess: guess{base: f.outlook.Level, overlap: guessesPerHorizon, cyclesKnown: f.cycles.known()}, made: f.timeline.now}
	if spacing := f.timeline.spacing(); spacing > 0 {
		g.overlap = clamp(distance/spacing, 1, guessesPerHorizon)
	}
	x := &g.features
	f.recent.describe(x, f.outlook)
	f.cycles.describe(x, distance)
	faster := f.recent.latest()
	for i, mean := range h.means {
		x[horizonSteps[i]], faster = faster-mean, mean
	}
	g.fitted = h.head.regression.predict(x)
	g.candidates = candidates{asFitted: g.fitted, toQuickMean: h.means[0] - g.base, toShortMean: h.means[1] - g.base}
	g.candidates[alongTrend] = (h.means[0] - h.means[1]) / (horizonMemories[1] - horizonMemories[0])
	f.cycles.propose(&g.candidates, x)
	var doubt float64
	g.familiarity, doubt = f.cycles.situation()
	h.head.finish(&g.guess, h.blend.predict(&g.candidates), doubt, f.timeline.hourAfter(distance))
	return g
}

// propose sets the candidates that follow a curve, from its features. The daily one stands in until the weekly one is known.
func (c *cycles) propose(to *candidates, x *features) {
	if c.has(&c.daily) {
		to[alongDaily], to[toDaily] = x[dailyMove], x[aboveLevel]-x[dailyResidual]+x[dailyMove]
		to[toDailyWithOffset] = to[toDaily] + c.offset
	}
	if to[alongWeekly], to[toWeekly] = to[alongDaily], to[toDaily]; c.has(&c.weekly) {
		to[alongWeekly], to[toWeekly] = x[weeklyMove], x[aboveLevel]-x[weeklyResidual]+x[weeklyMove]
	}
}

func (h *horizon) trusted(g *guess) bool {
	return float64(h.head.interval.count) >= max(trustedHorizons*g.overlap, warmErrors)
}

func (h *horizon) code(c *codec.Codec) {
	h.head.code(c)
	h.blend.code(c)
	c.Count(&h.seen)
	c.AllWithin(maxSize, h.means[:], h.previous[:])
	c.AllWithin(maxSquare, h.lagged[:])
	codec.Bounded(c, &h.count, maxOpen)
	for i := range h.count {
		g := h.opened(i)
		g.code(c)
		c.AllWithin(maxSize, g.candidates[:])
		c.Int(&g.made)
	}
}
