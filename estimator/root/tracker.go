package root

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

const (
	// dither is the effect of a trial's random offset on each result, in deviations of the noise.
	dither = 0.25
	// learningRate is the share of its error that the slope sheds per result, in the long run.
	learningRate = 0.004
	// longestStep is in deviations of the noise. It keeps a steep response from throwing the iterate off.
	longestStep = 10
	// The echo of the dither in the results, as a share of what the slope predicts,
	// is lost below the first of these and heard again above the second.
	lostEcho, clearEcho = 0.15, 0.7
	// deepestFade is how far the slope may fall without a clear echo, which limits the wandering on a dead plant.
	deepestFade = 32
	// trackedAfter results the slope is known well enough for an interval.
	trackedAfter = 40
)

// A tracker follows a drifting root by Newton steps of a constant share g = 2/(memory+1),
//
//	x <- x - g J⁻¹ e,    e = y - J (trial - x).
//
// In such a closed loop a regression of y on x is biased, so the Jacobian J is
// learned from a dither: each trial is offset so as to move the results by a
// random ±1/4 of their noise, and what is left of those signs in e corrects J.
// All d results inform its overall strength, which is therefore learned fast;
// its shape, with d² unknowns, is learned d times slower.
type tracker struct {
	f           *finder
	x, previous []float64
	// J is strength times slope, for results in units. inverse is that of slope.
	unit           []float64
	slope, inverse square
	strength       float64
	// reach bounds the dither of each parameter.
	reach   []float64
	gauges  []gauge
	asks, k uint64
	// heard is the strength when the echo was last clear.
	echo, heard float64
	silent      bool

	signs, surprise, input, output []float64 // scratch
}

func blankTracker(f *finder) *tracker {
	d := f.Width()
	vector := func() []float64 { return make([]float64, d) }
	return &tracker{
		f: f, x: vector(), previous: vector(), unit: vector(), reach: vector(),
		slope: make(square, d*d), inverse: make(square, d*d), gauges: make([]gauge, d),
		strength: 1, echo: 1, heard: 1,
		signs: vector(), surprise: vector(), input: vector(), output: vector(),
	}
}

func newTracker(f *finder, model frame, reach []float64) stage {
	t := blankTracker(f)
	toProbes, toMoves := model.basis.inverse(), model.slope.inverse()
	if toProbes == nil || toMoves == nil {
		return f.searchFrom(model.origin)
	}
	t.x, t.previous, t.unit, t.reach = model.origin, slices.Clone(model.origin), model.unit, reach
	if t.slope, t.inverse = model.slope.times(toProbes), model.basis.times(toMoves); !tame(t.slope) || !tame(t.inverse) {
		return f.searchFrom(model.origin)
	}
	for i, noise := range model.noise {
		t.gauges[i].noise = noise
	}
	t.floorNoise()
	return t
}

func (t *tracker) kind() stageKind { return tracking }

// draw sets the signs of the dither with the given number.
func (t *tracker) draw(number uint64) {
	var rng rand.PCG
	rng.Seed(number, t.f.epoch)
	for i := range t.signs {
		t.signs[i] = float64(rng.Uint64()>>63)*2 - 1
	}
}

func (t *tracker) ask(point []float64) uint64 {
	t.asks++
	t.draw(t.asks)
	for i, sign := range t.signs {
		t.input[i] = dither * sign * t.gauges[i].noise / t.strength
	}
	excess := 1.0
	for i, offset := range t.inverse.apply(t.output, t.input) {
		excess = max(excess, math.Abs(offset)/t.reach[i])
	}
	floats.AddScaledTo(point, t.x, 1/excess, t.output)
	return t.asks
}

func (t *tracker) step() float64 { return 2 / min(float64(t.f.memory)+1, float64(t.k)+4) }

func (t *tracker) tell(trial ticket, y []float64) stage {
	t.k++
	t.draw(trial.slot)
	g := min(t.step(), stableGain(0))
	var echo float64
	var ringing bool
	for i, expected := range t.slope.apply(t.output, floats.SubTo(t.input, trial.point, t.x)) {
		gauge, result := &t.gauges[i], clip(y[i]/t.unit[i], largestScaled)
		e := clip(result-t.strength*expected, largestScaled)
		echo += t.signs[i] * gauge.score(result) / dither
		t.input[i] = clip(g*e, longestStep*gauge.noise+math.Abs(gauge.level)) / t.strength
		t.surprise[i] = gauge.score(e)
		ringing = gauge.add(e, t.k) || ringing
	}
	copy(t.previous, t.x)
	pinned := false
	for i, move := range t.inverse.apply(t.output, t.input) {
		t.x[i] = t.f.clamp(i, t.x[i]-move)
		pinned = pinned || t.f.atBound(i, t.x[i])
		if math.Abs(t.x[i]-t.f.Start[i]) > runaway*(t.reach[i]+math.Abs(t.f.Start[i])) {
			return t.f.searchFrom(t.f.Start)
		}
	}
	if !pinned { // a bound cuts the dither off
		t.listen(echo / float64(len(y)))
	}
	t.learnStrength(ringing)
	if t.floorNoise(); len(y) > 1 && !t.silent && !pinned && !t.learnShape() {
		return t.f.searchFrom(t.x)
	}
	return nil
}

func (t *tracker) listen(echo float64) {
	t.echo += learningRate * (echo - t.echo)
	if t.echo > clearEcho {
		t.heard, t.silent = t.strength, false
	} else if t.echo < lostEcho {
		t.silent = true
	}
}

func (t *tracker) learnStrength(ringing bool) {
	d := float64(len(t.x))
	rate := max(learningRate*math.Sqrt(d), 1/(float64(t.k)+trackedAfter))
	t.strength *= math.Exp(rate / dither * floats.Dot(t.surprise, t.signs) / d)
	if ringing {
		t.strength *= 2
	}
	t.strength = between(t.strength, max(t.heard/deepestFade, 1/largestScaled), largestScaled)
}

// learnShape sets J <- (I + a b')J, and its inverse by Sherman and Morrison's
// formula. It reports whether they are still fit for use.
func (t *tracker) learnShape() bool {
	a, b := t.surprise, t.signs
	for i, gauge := range t.gauges {
		a[i] *= learningRate / dither / float64(len(a)) * gauge.noise
		b[i] /= gauge.noise
	}
	clear(t.input)
	for i := range b {
		floats.AddScaled(t.input, b[i], t.slope.row(i))
	}
	divisor := 1 + floats.Dot(a, b)
	for i, moved := range t.inverse.apply(t.output, a) {
		floats.AddScaled(t.slope.row(i), a[i], t.input)
		floats.AddScaled(t.inverse.row(i), -moved/divisor, b)
	}
	return tame(t.slope) && tame(t.inverse)
}

// floorNoise keeps the dither of an exact response above rounding, and in proportion to that of the others.
func (t *tracker) floorNoise() {
	const resolution, proportion = 1e-12, 0.05
	var loudest float64
	for i := range t.gauges {
		size := 1 + math.Abs(t.f.target[i]/t.unit[i])
		for j, slope := range t.slope.row(i) {
			size += math.Abs(t.strength * slope * t.x[j])
		}
		t.gauges[i].noise = clip(max(t.gauges[i].noise, resolution*size), largestScaled)
		loudest = max(loudest, t.gauges[i].noise)
	}
	for i := range t.gauges {
		t.gauges[i].noise = max(t.gauges[i].noise, proportion*loudest, resolution)
	}
}

// fail takes back half of the last step, which costs little if the failure was
// chance. A run of them is not, and leads back to where there was a result.
func (t *tracker) fail(ticket) {
	if t.f.streak > fallBackAfter {
		t.f.retreat(t.x)
		return
	}
	floats.Add(t.x, t.previous)
	floats.Scale(0.5, t.x)
}

// report gives the interval of a Kalman filter whose gain is g: it allows for
// the noise, and for the random walk that this memory suits best.
func (t *tracker) report(e *estimator.Estimate) {
	e.Phase = "tracking"
	e.Figures = map[string]float64{"step": t.step()}
	effects, bound := make([]float64, len(t.x)), -1
	for i, x := range t.x {
		for j, gauge := range t.gauges {
			effects[j] = t.inverse.row(i)[j] * gauge.noise / t.strength
		}
		spread := length(effects)
		if t.f.set(e, i, x, estimator.Z95*math.Sqrt(t.step())*spread); t.k < trackedAfter {
			e.Components[i].Lower, e.Components[i].Upper = nil, nil
		}
		if margin := t.step() * spread; t.f.atBound(i, x-margin) || t.f.atBound(i, x+margin) {
			bound = i
		}
	}
	e.SetStatusFromIntervals()
	if len(t.x) == 1 {
		e.Figures["slope"] = clip(t.strength*t.slope[0]*t.unit[0], math.MaxFloat64)
		e.Figures["noise"] = clip(t.gauges[0].noise*t.unit[0], math.MaxFloat64)
	}
	off := slices.ContainsFunc(t.gauges, gauge.offTarget)
	switch {
	case t.silent:
		noteNoSignal(e)
	case off && bound >= 0:
		t.f.noteBound(e, bound)
	case off:
		e.Distrust(estimator.Lagging, "The results have stayed on one side of the target, so the root is moving faster than the search. If this lasts, use a shorter memory.")
	}
}

func (t *tracker) code(c *codec.Codec) {
	c.Floats(t.x, t.previous, t.unit, t.reach, t.slope, t.inverse)
	c.Float(&t.strength, &t.echo, &t.heard)
	c.Count(&t.asks, &t.k)
	c.Bool(&t.silent)
	for i := range t.gauges {
		t.gauges[i].code(c)
	}
}
