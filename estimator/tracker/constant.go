package tracker

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/sa"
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

func (t *constant) observe(values []float64) {
	n, level, squares, power, bias := t.count, t.level, t.squares, t.power, t.bias
	for _, y := range values {
		miss := y - level
		if n >= errorMemory {
			power += (miss*miss - power) * (1.0 / errorMemory)
		} else if n > 0 {
			power += (miss*miss - power) / float64(n)
		}
		bias += biasStep(squares) * (miss - bias) // a step of 0 at first
		n++
		a := t.step
		if count := float64(int64(n)); a*count < 1 {
			a = 1 / count
		}
		if level += a * miss; a == 1 {
			level = y // whatever the size of the level before
		}
		squares = (1-a)*(1-a)*squares + a*a
	}
	t.count, t.level, t.squares, t.power, t.bias = n, level, squares, power, bias
}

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
		halfWidth = sa.StudentT95(float64(min(errors, errorMemory))) * math.Sqrt(a*max(1-a, 0.5)*s.power)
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
