package tracker

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// timed is exponential smoothing with a half-life H in time. Its step is
// a = 1 - 2^(-dt/H), or 1/n if that is more: an observation stands for the
// time dt since the one before, so a dense past cannot outweigh a sparse present.
// Observations at an equal time share the latest one's weight equally, and a late
// one has a share that has faded with its age.
type timed struct {
	halfLife float64 // in seconds

	clock    timing.Clock
	count    uint64
	fresh    uint64 // the observations that were less than a half-life late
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

func (t *timed) observe(y float64, at estimator.Time) {
	elapsed := t.clock.Advance(at)
	if elapsed > -t.halfLife {
		t.score(y)
	}
	if elapsed > 0 || t.count == 0 {
		t.advance(stepAfter(elapsed / t.halfLife))
	}
	share := 1.0
	if elapsed < 0 {
		share = math.Exp2(elapsed / t.halfLife)
	}
	t.count++
	t.now.count += share
	t.now.mean += share * (y - t.now.mean) / t.now.count
}

func (t *timed) score(y float64) {
	if t.fresh > 0 {
		miss := y - t.level()
		t.power += (miss*miss - t.power) / float64(min(t.fresh, errorMemory))
		t.bias += biasStep(t.squaredWeights()) * (miss - t.bias)
	}
	t.fresh++
}

// advance closes the latest instant and opens another.
func (t *timed) advance(step float64) {
	if t.count > 0 {
		t.before, t.squares = t.level(), t.squaredWeights()
	}
	t.instants++
	t.now = instant{step: max(step, 1/float64(t.instants))}
}

func (t *timed) level() float64 {
	if t.now.step == 1 {
		return t.now.mean // whatever the size of the level before
	}
	return t.before + t.now.step*(t.now.mean-t.before)
}

func (t *timed) squaredWeights() float64 {
	a := t.now.step
	return (1-a)*(1-a)*t.squares + a*a/t.now.count
}

func (t *timed) near() float64 { return t.level() }

func (t *timed) estimate(estimator.Wait) estimator.Estimate {
	e := smoothed{t.fresh, t.level(), t.squaredWeights(), t.power, t.bias}.estimate()
	e.Count = t.count
	return e
}

func (t *timed) size() int { return heap.Of[timed](1) }

func (t *timed) code(c *codec.Codec, version uint64) {
	c.Count(&t.count, &t.instants)
	if version == 1 {
		t.clock.CodeVersion1(c)
		t.fresh = t.count
	} else {
		t.clock.Code(c)
		c.Count(&t.fresh)
	}
	c.Between(0, 1, &t.now.step)
	c.Between(0, codec.MaxCount, &t.now.count, &t.squares)
	c.Within(4*estimator.MaxMagnitude, &t.now.mean, &t.before, &t.bias)
	c.NonNegative(&t.power)
	c.Require(t.count == 0 || t.now.count >= 1, "the latest instant is empty")
	c.Require(t.fresh <= t.count && (t.count == 0 || t.fresh > 0), "the counts disagree")
}
