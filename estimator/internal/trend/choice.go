package trend

import "math"

const (
	// reach is a little more than the normal point, since the fit is chosen by looking at the data.
	reach = 2.2
	// A fit is a candidate once there are minFill times its memory of readings.
	minFill = 1.5

	// Changes persist if, from minPersisting readings on, successive ones have a
	// correlation of minPersistence and persistenceScore standard errors more.
	minPersisting    = 32
	minPersistence   = 0.2
	persistenceScore = 2

	// A fit's squared bias is taken to be usualBias times its mean disagreement beyond the
	// noise, or presentBias times its present disagreement beyond presentSlack times the noise.
	usualBias    = 24
	presentBias  = 8
	presentSlack = 40
	// A mean disagreement of bendScore times the noise shows that the signal bends within a fit's memory.
	bendScore = 20
	// Rounding counts in full towards what is taken for noise, and by roundingShare in a slope's variance.
	roundingShare = 0.25
)

// A Slope is per spacing.
type Slope struct {
	Value float64
	// HalfWidth is that of a 95% interval, and is infinite if there is none yet.
	HalfWidth float64
	// Span is about how many of the latest readings the slope describes.
	Span float64
}

// Slope returns the present slope, if there have been two readings.
func (t *Trend) Slope() (s Slope, known bool) {
	var variance float64
	if t.changesPersist() {
		s, variance = t.fastest()
	} else {
		s, variance = t.chosen()
	}
	if s.HalfWidth = reach * math.Sqrt(variance); t.count <= unscreened || t.rounding.quantum == 0 {
		s.HalfWidth = math.Inf(1)
	}
	s.Span = min(s.Span, float64(t.count))
	return s, t.count > 1
}

// changesPersist tells a smooth signal that is sampled sparsely, such as a daily cycle, from noise.
func (t *Trend) changesPersist() bool {
	least := minPersistence + persistenceScore/math.Sqrt(float64(min(t.count, persistenceMemory)))
	return t.count >= minPersisting && t.changePower.Value > square(t.rounding.quantum) &&
		t.changeProduct.Value > least*t.changePower.Value && t.fits[0].scatter >= minScatter
}

// fastest extrapolates from the two fastest fits, to make up for their lag.
func (t *Trend) fastest() (Slope, float64) {
	first, second := &t.fits[0], &t.fits[1]
	lead, noise := first.slope()-second.slope(), max(t.noise.Value, roundingShare*t.rounding.variance())
	return Slope{Value: first.slope() + lead/2, Span: spanOf(0)}, noise/(4*first.scatter) + second.disagreement + square(lead)/4
}

// chosen looks at ever slower fits for the least variance plus squared bias, until the signal bends.
func (t *Trend) chosen() (s Slope, variance float64) {
	rounding := t.rounding.variance()
	best, ifBent := math.Inf(1), math.Inf(1)
	variance = best
	for i := 1; i < fitCount && (i == 1 || minFill*float64(memoryOf(i)) <= float64(t.count)); i++ {
		f := &t.fits[i]
		if f.scatter < minScatter {
			continue
		}
		// A slope's variance is 1/scatter of the noise's with equal weights, and a quarter of that with a full memory.
		perNoise := (1 - 0.75*square(f.fill)) / f.scatter
		noise, own := perNoise*max(t.noise.Value, rounding), perNoise*max(t.noise.Value, roundingShare*rounding)
		lead := t.fits[i-1].slope() - f.slope()
		excess := square(lead) - presentSlack*noise
		bias := max(0, usualBias*(f.disagreement-noise), presentBias*excess)
		switch risk := own + bias; {
		case risk > best && (excess > 0 || f.disagreement > bendScore*noise):
			return s, ifBent
		case risk <= best:
			best, variance, ifBent = risk, risk, own+f.disagreement+square(lead)/4
			if s = (Slope{Value: f.slope(), Span: spanOf(i)}); bias > 0 {
				s.Value += lead * (bias / risk)
			}
		}
	}
	return s, variance
}

// spanOf is the window that has the same lag as fit i.
func spanOf(i int) float64 { return 2 * float64(memoryOf(i)) }
