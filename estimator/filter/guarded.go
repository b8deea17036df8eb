package filter

import (
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	guardedStep, steadyGuardedStep = 0.7, 0.02
	// After n samples the steady step is at least annealSpan × length / n, so that it starts quickly.
	annealSpan = 5

	// The regulariser's terms, in units of the usual input energy: a constant, and
	// multiples of the recent error's share of the recent target and of the usual one.
	leastGuard, recentGuard, usualGuard = 0.02, 0.1, 2
	// The usual levels remember usualMemory samples, or usualSpan times the length.
	usualMemory, usualSpan = 10_000, 100
	// loudest is the most that one sample counts for, in units of the usual energy.
	loudest = 10
	// tooLoud is the output's power, over the target's, at which the weights are shrunk.
	tooLoud = 4
	// A drop in volume is believed after guardedPatience samples, or patienceSpan times the length.
	guardedPatience, patienceSpan = 4000, 4
)

// guarded is NLMS whose regulariser has no unit to choose:
//
//	w += mu e x / (x.x + usual x.x (0.02 + 0.1 e² / recent d² + 2 e² / usual d²)),
//
// where e² is a recent mean too. The usual levels stand still in silence, so faint
// input is not fitted to noise, and the step shrinks while the error is large.
// A sample costs O(weights).
type guarded struct {
	averaged
	mu float64

	errorPower, crossPower   float64 // the recent means of e² and of y d
	usualEnergy, usualTarget float64
}

func (g *guarded) start(w []float64) {
	*g = guarded{averaged: g.averaged, mu: g.mu}
	g.averaged.start(w)
}

func (g *guarded) step(line *delayLine, target float64) float64 {
	x := line.latest()
	slow, fast, energy := dot(g.slow, x), dot(g.fast, x), line.energy
	output := g.mix.of(slow, fast)
	if energy == 0 {
		return output
	}
	step := g.measure(fast, target)
	g.errorPower += step * (square(target-fast) - g.errorPower)
	g.crossPower += step * (capped(fast)*target - g.crossPower)
	if g.outputPower > tooLoud*g.targetPower {
		factor := g.shrink()
		slow, fast = factor*slow, factor*fast
	}
	g.followLevels(energy, target)
	if g.usualTarget > 0 && g.targetPower > 0 {
		unexplained := min(g.errorPower, g.targetPower)
		guard := g.usualEnergy * (leastGuard + recentGuard*unexplained/g.targetPower + usualGuard*unexplained/g.usualTarget)
		mu := min(max(annealSpan*float64(len(x))/float64(g.n), g.mu), guardedStep)
		if move := mu * (target - fast) / (energy + guard); fits(move, energy) {
			addScaled(g.fast, move, x)
		}
	}
	g.average(slow, fast, target)
	return output
}

// shrink scales weights that are far too large by the factor that best fits the recent targets.
func (g *guarded) shrink() float64 {
	factor := min(max(g.crossPower/g.outputPower, 0), 1)
	scale(g.fast, factor)
	scale(g.slow, factor)
	g.crossPower *= factor
	g.outputPower *= factor * factor
	g.errorPower = min(g.errorPower, g.targetPower)
	g.mix = mix{}
	return factor
}

func (g *guarded) followLevels(energy, target float64) {
	weights := len(g.fast)
	if g.turnedDown(energy < quietShare*g.usualEnergy, max(guardedPatience, patienceSpan*weights)) {
		g.usualEnergy *= quietShare
		g.usualTarget *= quietShare
	}
	step := 1 / float64(min(g.n, uint64(max(usualMemory, usualSpan*weights))))
	if g.usualEnergy > 0 {
		step *= min(1, energy/g.usualEnergy)
		if g.n > uint64(weights) {
			energy = min(energy, loudest*g.usualEnergy)
		}
	}
	g.usualEnergy += step * (energy - g.usualEnergy)
	g.usualTarget += step * (target*target - g.usualTarget)
}

func (g *guarded) size() int { return heap.Of[guarded](1) + 2*heap.Floats(len(g.fast)) }

func (g *guarded) code(c *codec.Codec) {
	g.averaged.code(c)
	c.Float(&g.errorPower, &g.crossPower, &g.usualEnergy, &g.usualTarget)
}
