package filter

import (
	"cmp"
	"fmt"
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// blowUp is the output, in units of the largest target so far, that counts as divergence.
	blowUp = 1e6
	// calmRun samples in a row on which the step is stable let a stopped filter start again.
	calmRun = 1000
	// energyMemory is how many samples the input energy is averaged over.
	energyMemory = 1000
)

// LMS is least mean squares (Widrow and Hoff 1960):
//
//	w = (1 - Leakage) w + Step e x.
//
// For Gaussian input it converges in mean square if Step < 2 / (3 E[x.x])
// (Feuer and Weinstein 1985).
type LMS struct {
	Step, Leakage float64
}

func (m LMS) check(int) error {
	if !(m.Step > 0 && m.Step <= MaxMagnitude) {
		return estimator.Invalid("lms.step", m.Step, "a number above 0, such as 0.1 / (taps x mean square input)")
	}
	return estimator.Within("lms", checkLeakage(m.Leakage))
}

func (m LMS) rule(w []float64, _ int) rule {
	return &gradient{plain: plain{w}, mu: m.Step, leakage: m.Leakage}
}

// NLMS is normalised least mean squares (Nagumo and Noda 1967):
//
//	w = (1 - Leakage) w + Step e x / (Epsilon + x.x).
//
// It is stable for any input if 0 < Step < 2 - Leakage.
type NLMS struct {
	Step, Epsilon, Leakage float64
}

func (m NLMS) check(int) error {
	if err := cmp.Or(checkProjection(m.Step, m.Epsilon), checkLeakage(m.Leakage)); err != nil {
		return estimator.Within("nlms", err)
	}
	if m.Step+m.Leakage >= 2 {
		return estimator.Invalid("nlms.step", m.Step, fmt.Sprintf("a value below %.6g, which is 2 less the leakage", 2-m.Leakage))
	}
	return nil
}

func (m NLMS) rule(w []float64, _ int) rule {
	return &gradient{plain: plain{w}, mu: m.Step, epsilon: m.Epsilon, leakage: m.Leakage, normalised: true}
}

// SignSign is sign-sign least mean squares, in which sign(0) is 0:
//
//	w = (1 - Leakage) w + Step sign(e) sign(x).
//
// No sample moves a weight by more than Step, but some inputs keep it from converging.
type SignSign struct {
	Step, Leakage float64
}

func (m SignSign) check(int) error {
	if !(m.Step > 0 && m.Step <= MaxMagnitude) {
		return estimator.Invalid("sign_sign.step", m.Step, "a number above 0, such as a thousandth of the largest weight")
	}
	return estimator.Within("sign_sign", checkLeakage(m.Leakage))
}

func (m SignSign) rule(w []float64, _ int) rule {
	return &signSign{plain{w}, m}
}

type signSign struct {
	plain
	SignSign
}

func (s *signSign) step(line *delayLine, target float64) float64 {
	x := line.latest()
	output := s.predict(x)
	leak(s.w, s.Leakage)
	addSigns(s.w, s.Step*sign(target-output), x)
	return output
}

func (s *signSign) size() int { return heap.Of[signSign](1) + heap.Floats(len(s.w)) }

func leak(w []float64, leakage float64) {
	if leakage > 0 {
		scale(w, 1-leakage)
	}
}

// gradient is LMS and NLMS. If the weights blow up it zeroes them and stops,
// until the input has been small enough for the step for a while.
type gradient struct {
	plain
	mu, epsilon, leakage float64
	normalised           bool

	seen       uint64
	energy     float64 // the recent mean of x.x
	peakTarget float64
	stopped    bool
	calm       uint64
	// pending is the multiple of the last input that is still to be added to
	// the weights. That shares a pass over them with the next prediction.
	pending float64
}

func (g *gradient) step(line *delayLine, target float64) float64 {
	var output float64
	if g.pending != 0 {
		output, g.pending = addScaledDot(g.w, g.pending, line.previous(), line.latest()), 0
	} else {
		output = g.predict(line.latest())
	}
	energy := line.energy
	leak(g.w, g.leakage)
	g.seen++
	g.energy += (energy - g.energy) / float64(min(g.seen, energyMemory))
	g.peakTarget = max(g.peakTarget, math.Abs(target))
	if energy == 0 {
		return output
	}
	gain := g.mu
	if g.normalised {
		gain /= g.epsilon + energy
	}
	stable := gain*energy+g.leakage <= 2
	if g.stopped {
		g.wait(stable)
		return 0
	}
	move := gain * (target - output)
	if g.normalised {
		// Only the target can lengthen the weights, when it is divided by almost nothing.
		if !fits(gain*target, energy) {
			return output
		}
	} else if !fits(move, energy) || !stable && math.Abs(output) > blowUp*g.peakTarget {
		clear(g.w)
		g.stopped, g.calm = true, 0
		return output
	}
	g.pending = move
	return output
}

func (g *gradient) settle(line *delayLine) {
	if g.pending != 0 {
		addScaled(g.w, g.pending, line.latest())
		g.pending = 0
	}
}

func (g *gradient) wait(stable bool) {
	extend(&g.calm, stable)
	g.stopped = g.calm < calmRun
}

func (g *gradient) report(e *estimator.Estimate) {
	if !g.stopped {
		return
	}
	e.Status = estimator.Diverged
	e.Note(estimator.Diverging, fmt.Sprintf("The step %v is too large for this input, so the weights blew up and were set to zero. Use a step below %.2g, or NLMS.", g.mu, 2/(3*g.energy)))
}

func (g *gradient) size() int { return heap.Of[gradient](1) + heap.Floats(len(g.w)) }

func (g *gradient) code(c *codec.Codec) {
	g.plain.code(c)
	c.Count(&g.seen)
	c.NonNegative(&g.energy, &g.peakTarget)
	c.Bool(&g.stopped)
	c.Count(&g.calm)
}
