package tracker

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/heap"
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

// fixed is exponential smoothing, started as the running mean:
//
//	level += max(a, 1/n) (y - level).
//
// With a half-life H in time, a = 1 - 2^(-dt/H): an observation stands for the
// time dt since the one before, so a dense past cannot outweigh a sparse present.
// Observations at an equal or earlier time share the latest one's weight equally.
//
// The interval takes the level's variance to be a max(1-a, 1/2) F, where F is the
// mean square of the one-step errors. That is exact for a random walk in
// independent noise to which the step is suited (Muth 1960), and too wide for a
// slower one. A faster drift biases the errors, which Trigg's (1964) tracking
// signal detects and reports as lag.
type fixed struct {
	step     float64 // 0 if the half-life is in time
	halfLife float64 // in seconds

	clock    clock
	count    uint64
	instants uint64 // the number of distinct steps taken
	now      instant
	before   float64 // the level before the latest instant
	// squares is the sum of the squared weights in before.
	squares float64
	// power and bias are running means of the squared and the plain one-step error.
	power, bias float64
}

// An instant is the observations that share one step.
type instant struct {
	step  float64
	count float64
	mean  float64
}

// stepAfter is the weight that the past loses over so many half-lives.
func stepAfter(halfLives float64) float64 { return -math.Expm1(-math.Ln2 * halfLives) }

func (t *fixed) observe(y float64, at estimator.Time) {
	if t.count > 0 {
		miss := y - t.level()
		t.power += (miss*miss - t.power) / float64(min(t.count, errorMemory))
		t.bias += t.biasStep() * (miss - t.bias)
	}
	if t.step > 0 {
		t.advance(t.step)
	} else if elapsed := t.clock.advance(at.UnixNano); elapsed > 0 || t.count == 0 {
		t.advance(stepAfter(elapsed / t.halfLife))
	}
	t.count++
	t.now.count++
	t.now.mean += (y - t.now.mean) / t.now.count
}

// advance closes the latest instant and opens another.
func (t *fixed) advance(step float64) {
	if t.count > 0 {
		t.before, t.squares = t.level(), t.squaredWeights()
	}
	t.instants++
	t.now = instant{step: max(step, 1/float64(t.instants))}
}

func (t *fixed) level() float64 {
	if t.now.step == 1 {
		return t.now.mean // whatever the size of the level before
	}
	return t.before + t.now.step*(t.now.mean-t.before)
}

func (t *fixed) squaredWeights() float64 {
	a := t.now.step
	return (1-a)*(1-a)*t.squares + a*a/t.now.count
}

// effectiveStep is the constant step that would leave the same share of the noise in the level.
func (t *fixed) effectiveStep() float64 {
	squares := t.squaredWeights()
	return 2 * squares / (1 + squares)
}

func (t *fixed) biasStep() float64 { return min(t.effectiveStep(), maxBiasStep) }

func (t *fixed) estimate() estimator.Estimate {
	e := estimator.Estimate{Count: t.count, Components: []estimator.Component{{Label: levelLabel}}}
	if t.count == 0 {
		return e
	}
	a, halfWidth := t.effectiveStep(), math.Inf(1)
	e.Figures = map[string]float64{"step": a}
	if errors := t.count - 1; errors >= minErrors {
		halfWidth = sa.StudentT95(float64(min(errors, errorMemory))) * math.Sqrt(a*max(1-a, 0.5)*t.power)
		e.Figures["prediction_error"] = math.Sqrt(t.power)
	}
	e.Components[0].Set(t.level(), halfWidth)
	e.SetStatusFromIntervals()
	g := t.biasStep()
	if t.power > 0 && math.Abs(t.bias) > lagScore*math.Sqrt(t.power*g/(2-g)) {
		e.Distrust(estimator.Lagging, "The observations keep falling on one side of the level: it trails the signal, or the noise is correlated. If this lasts, use a larger step or a shorter half-life.")
	}
	return e
}

func (t *fixed) size() int { return heap.Of[fixed](1) }

func (t *fixed) code(c *codec.Codec) {
	c.Count(&t.count, &t.instants)
	t.clock.code(c)
	c.Between(0, 1, &t.now.step)
	c.Between(0, codec.MaxCount, &t.now.count, &t.squares)
	c.Within(4*estimator.MaxMagnitude, &t.now.mean, &t.before, &t.bias)
	c.NonNegative(&t.power)
	c.Require(t.count == 0 || t.now.count >= 1, "the latest instant is empty")
}
