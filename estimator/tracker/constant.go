package tracker

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// errorMemory is how many one-step errors the noise is judged from.
	errorMemory = 200
	// minErrors is the fewest one-step errors that give an interval.
	minErrors = 3
	// maxBiasStep keeps the smoothed error steady enough to test.
	maxBiasStep = 0.05
	// lagScore is the smoothed error, in standard deviations, that counts as lag.
	lagScore = 3.5
)

// constant is exponential smoothing with a constant step a, started as the running mean:
//
//	level += max(a, 1/n) (y - level).
type constant struct {
	step float64
	smoothed
}

// observe reports whether the weights have settled, so that [constant.observeSettled] will do from now on.
func (t *constant) observe(y float64) (settled bool) {
	miss, squares := y-t.level, t.squares
	if t.count >= errorMemory {
		t.power = towards(t.power, float64(miss*miss), 1.0/errorMemory)
	} else if t.count > 0 {
		t.power = towards(t.power, miss*miss, running.Gain(t.count, errorMemory))
	}
	t.bias = towards(t.bias, miss, biasStep(squares)) // a step of 0 at first
	t.count++
	a := t.step
	if n := float64(t.count); a*n < 1 {
		a = 1 / n
	}
	if t.level = towards(t.level, y, a); a == 1 {
		t.level = y // whatever the size of the level before
	}
	t.squares = (1-a)*(1-a)*squares + a*a
	return t.squares == squares && a == t.step && a < 1 && t.count >= errorMemory
}

func (t *constant) observeAll(values []float64) {
	for i, y := range values {
		if t.observe(y) {
			t.observeSettled(values[i+1:])
			return
		}
	}
}

// observeSettled is observe, bit for bit, once its steps no longer change.
func (t *constant) observeSettled(values []float64) {
	t.count += uint64(len(values))
	a, g := t.step, biasStep(t.squares)
	if hasKernel {
		smoothKernel(&t.smoothed, values, a, 1.0/errorMemory, g)
		return
	}
	level, power, bias := t.level, t.power, t.bias
	for _, y := range values {
		miss := y - level
		level, power, bias = towards(level, y, a), towards(power, float64(miss*miss), 1.0/errorMemory), towards(bias, miss, g)
	}
	t.level, t.power, t.bias = level, power, bias
}

// towards moves a mean by a step. Each waits for the one before, and fusing shortens the wait.
func towards(mean, y, step float64) float64 { return math.FMA(step, y-mean, mean) }

func (t *constant) code(c *codec.Codec) {
	c.Count(&t.count)
	c.Between(0, codec.MaxCount, &t.squares)
	c.Within(4*estimator.MaxMagnitude, &t.level, &t.bias)
	c.NonNegative(&t.power)
}

// smoothed is what exponential smoothing knows.
//
// The interval takes the level's variance to be a max(1-a, 1/2) F, where F is the
// mean square of the one-step errors. That is exact for a random walk in
// independent noise to which the step is suited (Muth 1960), and too wide for a
// slower one. A faster drift biases the errors, which Trigg's (1964) tracking
// signal detects and reports as lag.
type smoothed struct {
	count uint64
	level float64
	// squares is the sum of the squared weights in the level.
	squares float64
	// power and bias are running means of the squared and the plain one-step error.
	power, bias float64
}

// effectiveStep is the constant step that would leave the same share of the noise in the level.
func effectiveStep(squares float64) float64 { return 2 * squares / (1 + squares) }

// biasStep is the effective step, up to maxBiasStep.
func biasStep(squares float64) float64 {
	if squares >= maxBiasStep/(2-maxBiasStep) {
		return maxBiasStep
	}
	return effectiveStep(squares)
}

func (s smoothed) estimate() estimator.Estimate {
	e := estimator.Estimate{Count: s.count, Components: []estimator.Component{{Label: levelLabel}}}
	if s.count == 0 {
		return e
	}
	a, halfWidth := effectiveStep(s.squares), math.Inf(1)
	e.Figures = map[string]float64{"step": a}
	if errors := s.count - 1; errors >= minErrors {
		halfWidth = iterate.StudentT95(float64(min(errors, errorMemory))) * math.Sqrt(a*max(1-a, 0.5)*s.power)
		e.Figures["prediction_error"] = math.Sqrt(s.power)
	}
	e.Components[0].Set(s.level, halfWidth)
	e.SetStatusFromIntervals()
	g := biasStep(s.squares)
	if s.power > 0 && math.Abs(s.bias) > lagScore*math.Sqrt(s.power*g/(2-g)) {
		e.Distrust(estimator.Lagging, "The observations keep falling on one side of the level: it trails the signal, or the noise is correlated. If this lasts, use a larger step or a shorter half-life.")
	}
	return e
}
