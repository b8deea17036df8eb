package filter

import (
	"fmt"
	"math"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// WindUp is the notice that [RLS] has forgotten what its input no longer tells it.
const WindUp estimator.Code = "wind_up"

const (
	// maxRLSWeights keeps the matrix within 1 MiB.
	maxRLSWeights = 512
	// woundUp is the share of a pivot that is left when the notice is given.
	woundUp = 1e-6
	// swamped is the share of the remembered power below which a sample counts for nothing.
	swamped = 1e-8
	// swampedRun such samples in a row restart the recursion.
	swampedRun = 1000
)

// RLS is recursive least squares with exponential forgetting. From R = Epsilon I,
//
//	R = Forgetting R + x x',  w += e R^-1 x.
//
// It leaves the textbook only where that would die: no direction is forgotten
// beyond what rounding can resolve, and it starts again if old, huge values drown
// out all new ones.
type RLS struct {
	Forgetting, Epsilon float64
}

func (m RLS) check(weights int) error {
	switch {
	case !(m.Forgetting > 0 && m.Forgetting <= 1):
		return estimator.Invalid("rls.forgetting", m.Forgetting, "a value above 0 and at most 1, such as 0.999")
	case !(m.Epsilon > 0 && m.Epsilon <= MaxMagnitude):
		return estimator.Invalid("rls.epsilon", m.Epsilon, "a number above 0, such as 0.001")
	case weights > maxRLSWeights:
		return estimator.Invalid("taps x channels", weights, fmt.Sprintf("at most %d with rls; the default method takes more", maxRLSWeights))
	}
	return nil
}

func (m RLS) rule(w []float64, _ int) rule {
	r := &rls{plain: plain{w}, RLS: m, known: newInformation(len(w)), energy: make([]float64, len(w)), left: make([]float64, len(w))}
	r.forget()
	return r
}

type rls struct {
	plain
	RLS

	known   information
	samples float64   // their number, less what is forgotten
	energy  []float64 // each coordinate's sum of squares, likewise
	left    []float64 // the share of each pivot that remains since it was last fed
	// Runs of samples whose inputs are swamped by old ones, and whose targets are by the output.
	faintInputs, faintTargets uint64
	restarts                  uint64
}

func (r *rls) forget() {
	r.known.reset(r.Epsilon)
	r.samples, r.faintInputs, r.faintTargets = 0, 0, 0
	for i := range r.energy {
		r.energy[i], r.left[i] = 0, 1
	}
}

func (r *rls) step(line *delayLine, target float64) float64 {
	x := line.latest()
	output, faint := r.predict(x), false
	r.samples = r.Forgetting*r.samples + 1
	for i, v := range x {
		r.energy[i] = r.Forgetting*r.energy[i] + v*v
		r.known.d[i] = max(r.Forgetting*r.known.d[i], faintest*r.energy[i])
		faint = faint || v != 0 && v*v*r.samples < swamped*r.energy[i]
	}
	leverage := r.known.solve(x)
	addScaled(r.w, (target-output)/(1+leverage), r.known.solution)
	for i, v := range r.known.reduced {
		// A pivot is fed by a sample that makes up for most of what was just forgotten.
		if r.left[i] *= r.Forgetting; 2*v*v > (1-r.Forgetting)*r.known.d[i] {
			r.left[i] = 1
		}
	}
	extend(&r.faintInputs, faint)
	extend(&r.faintTargets, target != 0 && math.Abs(output) > math.Abs(target)/math.Sqrt(swamped))

	wild := !r.known.add(1, x) || !inRange(r.w) || r.faintTargets >= swampedRun
	if wild {
		clear(r.w)
	}
	if wild || r.faintInputs >= swampedRun {
		r.forget()
		r.restarts++
	}
	return output
}

// extend lengthens a run, or ends it.
func extend(run *uint64, continues bool) {
	if *run++; !continues {
		*run = 0
	}
}

func (r *rls) report(e *estimator.Estimate) {
	e.Figures["restarts"] = float64(r.restarts)
	if slices.Min(r.left) < woundUp {
		e.Distrust(WindUp, fmt.Sprintf("The input is silent, constant or narrow in band, so a forgetting of %v has erased what was known of some weights, and they will jump when it changes. Use the default method, or freeze the filter during such spells.", r.Forgetting))
	}
}

func (r *rls) size() int { return heap.Of[rls](1) + 3*heap.Floats(len(r.w)) + r.known.size() }

func (r *rls) code(c *codec.Codec) {
	c.Count(&r.faintInputs, &r.faintTargets, &r.restarts)
	c.Float(&r.samples)
	r.plain.code(c)
	c.Floats(r.energy, r.left)
	r.known.code(c)
}
