package filter

import (
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// maxDirectional is the most weights for which RLS is worth its cost.
	maxDirectional = 32

	// A round is leastRound samples, or roundSpan times the length.
	leastRound, roundSpan = 500, 16
	// A cycle of rounds ends with the understudy's two.
	cycle               = 16
	rehearsal, audition = cycle - 2, cycle - 1
	// The rest is cut short by a round whose error is harmful times its target's
	// power, or whose input has fallen to collapsed times that of the round before.
	harmful, collapsed = 2, 0.01
	// The understudy takes over if its error is below winningShare of the lead's,
	// and by negligible times the target's power, so that rounding decides nothing.
	winningShare, negligible = 0.8, 1e-6
)

// Auto is the default method: directional-forgetting RLS up to 32 weights, and
// guarded NLMS above, each mixed with its own average. Rescaling the inputs or
// the target only rescales the result.
type Auto struct {
	// Steady adapts slowly, as suits a fixed path under a loud wanted signal.
	Steady bool
}

// A learner is a rule that can start again.
type learner interface {
	start(w []float64)
	step(line *delayLine, target float64) (output float64)
	predict(x []float64) float64
	weight(i int) (value, last float64)
	size() int
	code(*codec.Codec)
}

func (m Auto) learner(weights int) learner {
	mu, forgetting := guardedStep, directionalForgetting
	if m.Steady {
		mu, forgetting = steadyGuardedStep, steadyDirectionalForgetting
	}
	if weights > maxDirectional {
		return &guarded{averaged: newAveraged(weights), mu: mu}
	}
	return &directional{averaged: newAveraged(weights), forgetting: forgetting, known: newInformation(weights)}
}

func (Auto) check(int) error { return nil }

func (m Auto) rule(w []float64, channels int) rule {
	a := &auto{
		channels: channels, length: max(leastRound, roundSpan*len(w)),
		lead: m.learner(len(w)), understudy: m.learner(len(w)),
	}
	a.lead.start(w)
	if slices.ContainsFunc(w, func(v float64) bool { return v != 0 }) {
		a.initial = w
	}
	return a
}

// auto keeps a learner alive. To stay still in silence a learner must remember
// how loud its input was, so one huge value can make all that follows look like
// silence. Only the data can tell the two apart: now and then a fresh understudy
// learns for a round, is held still for another, and takes over if it predicted
// that one clearly better than the lead.
type auto struct {
	channels, length int
	// A learner fits its first samples exactly, noise and all. So initial weights,
	// unless they are zero, stay in a mix with the first lead.
	initial []float64
	mix     mix

	lead, understudy learner
	restarts         uint64
	round, at        int
	sums             roundSums
	earlierInput     float64
}

// roundSums are sums of squares.
type roundSums struct{ input, target, leadError, understudyError float64 }

func (a *auto) mixed() bool { return a.initial != nil && a.restarts == 0 }

func (a *auto) step(line *delayLine, target float64) float64 {
	x := line.latest()
	output := a.lead.step(line, target)
	if a.mixed() {
		initial, learnt := dot(a.initial, x), output
		output = a.withInitial(initial, learnt)
		if initial != learnt { // silence must not erase the comparison
			a.mix.add(initial, learnt, target, len(x))
		}
	}
	switch a.round {
	case rehearsal:
		a.understudy.step(line, target)
	case audition:
		a.sums.understudyError += square(target - a.understudy.predict(x))
	}
	for _, v := range x[:a.channels] {
		a.sums.input += v * v
	}
	a.sums.target += target * target
	a.sums.leadError += square(target - output)
	if a.at++; a.at >= a.length {
		a.endRound()
	}
	return output
}

func (a *auto) settle(*delayLine) {}

// withInitial trusts the initial weights until there is something to compare.
func (a *auto) withInitial(initial, learnt float64) float64 {
	if a.mix.spread == 0 {
		return initial
	}
	return a.mix.of(initial, learnt)
}

func (a *auto) endRound() {
	s := a.sums
	if a.round == audition && s.understudyError+negligible*s.target < winningShare*s.leadError {
		a.lead, a.understudy = a.understudy, a.lead
		a.restarts++
	}
	a.round = (a.round + 1) % cycle
	if s.leadError > harmful*s.target || s.input < collapsed*a.earlierInput {
		a.round = max(a.round, rehearsal)
	}
	if a.round == rehearsal {
		a.understudy.start(nil)
	}
	a.at, a.sums, a.earlierInput = 0, roundSums{}, s.input
}

func (a *auto) predict(x []float64) float64 {
	if a.mixed() {
		return a.withInitial(dot(a.initial, x), a.lead.predict(x))
	}
	return a.lead.predict(x)
}

func (a *auto) weight(i int) (value, last float64) {
	if value, last = a.lead.weight(i); a.mixed() {
		value = a.withInitial(a.initial[i], value)
	}
	return value, last
}

func (a *auto) report(e *estimator.Estimate) { e.Figures["restarts"] = float64(a.restarts) }

func (a *auto) size() int { return heap.Of[auto](1) + heap.Floats(len(a.initial)) + 2*a.lead.size() }

func (a *auto) code(c *codec.Codec) {
	codec.Bounded(c, &a.round, cycle-1)
	codec.Bounded(c, &a.at, a.length-1)
	c.Count(&a.restarts)
	c.Float(&a.sums.input, &a.sums.target, &a.sums.leadError, &a.sums.understudyError, &a.earlierInput, &a.mix.cross, &a.mix.spread)
	a.lead.code(c)
	if a.round >= rehearsal {
		a.understudy.code(c)
	}
}
