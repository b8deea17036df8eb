package root

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

const (
	// A cut takes as many results as make its error 1/7 of the rise across the bracket, within these limits.
	fewestRepeats, mostRepeats, repeatsPerVariance = 3, 24, 48
	// Cutting ends when the rise is below noiseRise deviations of the noise and
	// below shrunkRise of the first, which shows that the ends have left any plateau.
	noiseRise, shrunkRise = 3, 0.6
	// It ends too at this width, relative to the root, or after mostCuts.
	finestWidth, mostCuts = 1e-14, 240
	// A tracker needs a slope that rounding has not spoilt, so it takes over sooner.
	finestTrackedWidth, mostExactTrackedCuts = 1e-9, 100
	// recheckAfter cuts in a row that move one end, the other is measured again.
	recheckAfter = 8
)

// A bisection halves a bracket until noise hides the rise across it. A response
// without noise is cut down to the last digits, and its ends are then watched in turn.
type bisection struct {
	f *finder
	// ends are the bracket, and values the response there, times sign so that it rises.
	ends, values [2]float64
	sign         float64
	first        chord
	limits       [2]float64
	noise        float64
	cuts         uint64

	// at is being measured. steps is the norm of the differences between its successive results.
	at, count, sum, latest, steps float64
	misses                        uint64

	// streak cuts in a row have moved the end on this side. before is the chord that the first of them cut.
	streak, side uint64
	before       chord
}

// A chord is a stretch of the parameter, and how much the response rises over it.
type chord struct{ width, rise float64 }

func newBisection(f *finder, ends, values [2]float64) *bisection {
	sign, margin := math.Copysign(1, values[1]-values[0]), (ends[1]-ends[0])/2
	b := &bisection{
		f: f, ends: ends, values: [2]float64{sign * values[0], sign * values[1]}, sign: sign,
		limits: [2]float64{f.clamp(0, ends[0]-margin), f.clamp(0, ends[1]+margin)},
	}
	b.first = b.chord()
	b.before = b.first
	b.measure(b.middle())
	return b
}

func (b *bisection) chord() chord { return chord{b.ends[1] - b.ends[0], b.values[1] - b.values[0]} }

func (b *bisection) middle() float64 { return (b.ends[0] + b.ends[1]) / 2 }

func (b *bisection) measure(x float64) { b.at, b.count, b.sum, b.steps = x, 0, 0, 0 }

func (b *bisection) narrowerThan(share float64) bool {
	return b.chord().width <= max(share*math.Abs(b.middle()), 1/estimator.MaxMagnitude) || b.cuts >= mostCuts
}

func (b *bisection) kind() stageKind { return bisecting }

func (b *bisection) ask(point []float64) uint64 {
	point[0] = b.at
	return 0
}

func (b *bisection) tell(t ticket, residual []float64) stage {
	if t.point[0] != b.at {
		return nil
	}
	y := b.sign * residual[0]
	if b.count > 0 {
		b.steps = math.Hypot(b.steps, y-b.latest)
	}
	b.count, b.sum, b.latest = b.count+1, b.sum+y, y
	ratio := clip(b.noise/b.chord().rise, 1)
	if b.count < between(repeatsPerVariance*ratio*ratio, fewestRepeats, mostRepeats) {
		return nil
	}
	// Successive differences measure the noise even while the root drifts.
	noise := b.steps / math.Sqrt(2*(b.count-1))
	if b.cuts > 0 {
		noise = math.Hypot(b.noise, noise) / math.Sqrt2
	}
	b.noise, b.misses = noise, 0
	return b.cut(b.sum / b.count)
}

func (b *bisection) cut(mean float64) stage {
	var side uint64
	if mean > 0 || mean == 0 && b.values[0] < 0 && b.at == b.ends[1] {
		side = 1
	}
	old, recheck := b.chord(), b.at == b.ends[side]
	if b.at == b.ends[1-side] { // the root has left, or a cut was wrong
		if b.f.memory == 0 && b.narrowerThan(finestWidth) {
			return b.f.searchFrom([]float64{b.at})
		}
		return b.finish(b.at, b.before)
	}
	if recheck || side != b.side || b.streak == 0 {
		b.streak, b.side = 0, side
	}
	if !recheck {
		if b.streak++; b.streak == 1 {
			b.before = old
		}
		b.cuts++
	}
	b.ends[side], b.values[side] = b.at, mean
	rise := b.chord().rise
	switch {
	case rise < noiseRise*b.noise && rise < shrunkRise*b.first.rise,
		b.noise > 0 && b.narrowerThan(finestWidth),
		b.f.memory > 0 && (b.narrowerThan(finestTrackedWidth) || b.noise == 0 && b.cuts >= mostExactTrackedCuts):
		return b.finish(b.middle(), old)
	case b.streak >= recheckAfter, b.narrowerThan(finestWidth):
		b.measure(b.ends[1-side])
	default:
		b.measure(b.middle())
	}
	return nil
}

func (b *bisection) finish(x float64, c chord) stage {
	if c.rise <= 0 {
		c = b.first
	}
	if b.f.memory == 0 {
		return newRefinement(b.f, x, b.sign, c, b.noise, b.limits)
	}
	model := frame{
		origin: []float64{x}, unit: []float64{c.rise}, noise: []float64{clip(b.noise/c.rise, largestScaled)},
		basis: square{b.sign * c.width}, slope: square{1},
	}
	return newTracker(b.f, model, []float64{b.first.width / 2})
}

// fail tries elsewhere in the bracket, at multiples of the golden ratio, which spread evenly.
func (b *bisection) fail(t ticket) {
	if t.point[0] != b.at {
		return
	}
	if b.misses++; float64(b.misses) > 1+4*b.count {
		_, share := math.Modf(float64(b.f.count) * math.Phi)
		b.measure(b.ends[0] + share*b.chord().width)
	}
}

func (b *bisection) report(e *estimator.Estimate) {
	e.Phase = "bisecting"
	c := b.chord()
	value := between(b.ends[0]+c.width*clip(-b.values[0]/c.rise, 1), b.ends[0], b.ends[1])
	e.Components[0].Value = &value
	// So many cuts without any scatter are no accident, and the bracket is then an interval.
	if b.noise == 0 && (b.cuts >= 2*recheckAfter || b.narrowerThan(finestWidth)) {
		e.Components[0].Lower, e.Components[0].Upper = new(b.ends[0]), new(b.ends[1])
		e.Status = estimator.Ready
		if b.f.atBound(0, value) {
			b.f.noteBound(e, 0)
		}
	}
}

func (b *bisection) code(c *codec.Codec) {
	c.AllWithin(4*estimator.MaxMagnitude, b.ends[:], b.values[:])
	c.AllWithin(estimator.MaxMagnitude, b.limits[:])
	c.Float(&b.sign, &b.first.width, &b.first.rise, &b.before.width, &b.before.rise, &b.noise, &b.at, &b.count, &b.sum, &b.latest, &b.steps)
	c.Count(&b.cuts, &b.misses, &b.streak, &b.side)
}
