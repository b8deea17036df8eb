package filter

import (
	"fmt"
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

// DefaultEpsilon is the usual [NLMS.Epsilon] for signals of about unit size.
const DefaultEpsilon = 0.001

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
//	w += Step e x.
//
// For Gaussian input it converges in mean square if Step < 2 / (3 E[x.x])
// (Feuer and Weinstein 1985).
type LMS struct {
	Step float64
}

func (m LMS) rule(taps int) (rule, error) {
	if !(m.Step > 0 && m.Step <= MaxMagnitude) {
		return nil, estimator.Invalid("lms.step", m.Step, "a number above 0, such as 0.1 / (taps x mean square input)")
	}
	return &gradient{mu: m.Step, w: make([]float64, taps)}, nil
}

// NLMS is normalised least mean squares (Nagumo and Noda 1967):
//
//	w += Step e x / (Epsilon + x.x).
//
// It is stable for any input if 0 < Step < 2.
type NLMS struct {
	Step, Epsilon float64
}

func (m NLMS) rule(taps int) (rule, error) {
	switch {
	case !(m.Step > 0 && m.Step < 2):
		return nil, estimator.Invalid("nlms.step", m.Step, "a value between 0 and 2, such as 0.5")
	case !(m.Epsilon >= 0 && m.Epsilon <= MaxMagnitude):
		return nil, estimator.Invalid("nlms.epsilon", m.Epsilon, "0 or more, such as 0.001")
	}
	return &gradient{mu: m.Step, epsilon: m.Epsilon, normalised: true, w: make([]float64, taps)}, nil
}

// gradient is LMS and NLMS. If the weights blow up it zeroes them and stops,
// until the input has been small enough for the step for a while.
type gradient struct {
	mu, epsilon float64
	normalised  bool

	w          []float64
	seen       uint64
	energy     float64 // the recent mean of x.x
	peakTarget float64
	stopped    bool
	calm       uint64
}

func (g *gradient) step(x []float64, target float64) float64 {
	var output, energy float64
	for i, w := range g.w {
		output += w * x[i]
		energy += x[i] * x[i]
	}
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
	if g.stopped {
		g.wait(gain*energy < 2)
		return 0
	}
	move := gain * (target - output)
	if g.normalised {
		// Only the target can lengthen the weights, when it is divided by almost nothing.
		if !fits(gain*target, energy) {
			return output
		}
	} else if !fits(move, energy) || gain*energy > 2 && math.Abs(output) > blowUp*g.peakTarget {
		clear(g.w)
		g.stopped, g.calm = true, 0
		return output
	}
	for i := range g.w {
		g.w[i] += move * x[i]
	}
	return output
}

// fits reports whether that multiple of an input with this energy is within range.
func fits(multiple, energy float64) bool { return math.Abs(multiple)*math.Sqrt(energy) <= MaxMagnitude }

func (g *gradient) wait(stable bool) {
	if g.calm++; !stable {
		g.calm = 0
	}
	g.stopped = g.calm < calmRun
}

func (g *gradient) weights() []float64 { return g.w }

func (g *gradient) report(e *estimator.Estimate) {
	if !g.stopped {
		return
	}
	e.Status = estimator.Diverged
	e.Note(estimator.Diverging, fmt.Sprintf("The step %v is too large for this input, so the weights blew up and were set to zero. Use a step below %.2g, or NLMS.", g.mu, 2/(3*g.energy)))
}

func (g *gradient) code(c *codec.Codec) {
	c.Floats(g.w)
	c.Uint(&g.seen)
	c.Float(&g.energy, &g.peakTarget)
	c.Bool(&g.stopped)
	c.Uint(&g.calm)
}
