// Package tracker follows the level of a drifting signal.
package tracker

import (
	"math"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/codec"
)

const (
	stateVersion = 1
	// errorMemory is how many one-step errors the noise is judged from.
	errorMemory = 200
	// minErrors is the fewest one-step errors that give an interval.
	minErrors = 3
	// maxBiasStep keeps the smoothed error steady enough to test.
	maxBiasStep = 0.05
	// lagScore is the smoothed error, in standard deviations, that counts as lag.
	lagScore = 3.5
)

// Config sets the pace of forgetting. Exactly one field is set.
type Config struct {
	// Step is the weight of each new observation.
	Step float64
	// HalfLife is the number of observations after which a weight has halved.
	HalfLife float64
	// HalfLifeDuration is the time after which a weight has halved.
	HalfLifeDuration time.Duration
}

// Tracker is exponential smoothing, started as the running mean:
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
type Tracker struct {
	step     float64 // 0 if the half-life is in time
	halfLife float64 // in nanoseconds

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
	unixNano int64
	step     float64
	count    float64
	mean     float64
}

// New returns an empty tracker.
func New(config Config) (*Tracker, error) {
	set := 0
	for _, v := range []float64{config.Step, config.HalfLife, float64(config.HalfLifeDuration)} {
		if v != 0 {
			set++
		}
	}
	switch {
	case set == 0:
		return nil, estimator.Invalid("step", nil, "a step above 0 and at most 1, such as 0.1, or a half_life or half_life_duration above 0")
	case set > 1:
		return nil, estimator.Invalid("step", "set in more than one way", "only one of step, half_life and half_life_duration")
	case !(config.Step >= 0 && config.Step <= 1):
		return nil, estimator.Invalid("step", config.Step, "a value above 0 and at most 1, such as 0.1")
	case !(config.HalfLife >= 0 && config.HalfLife <= estimator.MaxMagnitude):
		return nil, estimator.Invalid("half_life", config.HalfLife, "a number of observations above 0")
	case config.HalfLifeDuration < 0:
		return nil, estimator.Invalid("half_life_duration", config.HalfLifeDuration, "a time above 0")
	}
	t := &Tracker{step: config.Step, halfLife: float64(config.HalfLifeDuration)}
	if config.HalfLife > 0 {
		t.step = stepAfter(1 / config.HalfLife)
	}
	return t, nil
}

// stepAfter is the weight that the past loses over so many half-lives.
func stepAfter(halfLives float64) float64 { return -math.Expm1(-math.Ln2 * halfLives) }

// Width is 1.
func (t *Tracker) Width() int { return 1 }

// Add counts an observation that has no time.
func (t *Tracker) Add(y float64) error { return t.Observe([]float64{y}, estimator.Time{}) }

// Observe counts one observation. Only a half-life in time looks at its time.
func (t *Tracker) Observe(values []float64, at estimator.Time) error {
	if err := estimator.CheckValues(values, 1, estimator.MaxMagnitude); err != nil {
		return err
	}
	y := values[0]
	if t.count > 0 {
		miss := y - t.level()
		t.power += (miss*miss - t.power) / float64(min(t.count, errorMemory))
		t.bias += t.biasStep() * (miss - t.bias)
	}
	switch {
	case t.step > 0:
		t.advance(t.step, 0)
	case t.count == 0 || at.UnixNano > t.now.unixNano:
		elapsed := uint64(at.UnixNano) - uint64(t.now.unixNano) // cannot overflow, unlike the signed difference
		t.advance(stepAfter(float64(elapsed)/t.halfLife), at.UnixNano)
	}
	t.count++
	t.now.count++
	t.now.mean += (y - t.now.mean) / t.now.count
	return nil
}

// advance closes the latest instant and opens another.
func (t *Tracker) advance(step float64, unixNano int64) {
	if t.count > 0 {
		t.before, t.squares = t.level(), t.squaredWeights()
	}
	t.instants++
	t.now = instant{unixNano: unixNano, step: max(step, 1/float64(t.instants))}
}

func (t *Tracker) level() float64 {
	if t.now.step == 1 {
		return t.now.mean // whatever the size of the level before
	}
	return t.before + t.now.step*(t.now.mean-t.before)
}

func (t *Tracker) squaredWeights() float64 {
	a := t.now.step
	return (1-a)*(1-a)*t.squares + a*a/t.now.count
}

// effectiveStep is the constant step that would leave the same share of the noise in the level.
func (t *Tracker) effectiveStep() float64 {
	squares := t.squaredWeights()
	return 2 * squares / (1 + squares)
}

func (t *Tracker) biasStep() float64 { return min(t.effectiveStep(), maxBiasStep) }

// Estimate has one component, "level".
func (t *Tracker) Estimate() estimator.Estimate {
	e := estimator.Estimate{Count: t.count, Components: []estimator.Component{{Label: "level"}}}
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

// AppendBinary saves the state.
func (t *Tracker) AppendBinary(b []byte) ([]byte, error) { return codec.Append(b, t.code) }

// UnmarshalBinary restores a saved state.
func (t *Tracker) UnmarshalBinary(data []byte) error { return codec.Read(data, t.code) }

func (t *Tracker) code(c *codec.Codec) {
	c.Version(stateVersion)
	c.Uint(&t.count)
	c.Uint(&t.instants)
	c.Int(&t.now.unixNano)
	c.Float(&t.now.step, &t.now.count, &t.now.mean, &t.before, &t.squares, &t.power, &t.bias)
	c.Require(t.count == 0 || t.now.count >= 1, "the latest instant is empty")
}
