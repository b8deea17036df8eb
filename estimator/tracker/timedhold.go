package tracker

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// timedHold is the mean over time of values that each stand until the next, with
// weights that halve every H. When a value y has stood for dt, with f = 1 - 2^(-dt/H),
//
//	weight += f (1 - weight);  level += (f / weight) (y - level).
//
// That is exact. The interval is for a steady mean beneath values that are independent.
type timedHold struct {
	halfLife float64 // in seconds

	hold          timing.Hold
	count, stands uint64
	weight, level float64
	// variance is that of the values about the level, and squares the sum of their squared shares in it.
	variance, squares float64
}

func (t *timedHold) observe(y float64, at estimator.Time) {
	t.count++
	t.add(t.hold.Replace(y, at))
}

// add counts a value that has stood for so many seconds.
func (t *timedHold) add(y, seconds float64) {
	fresh := stepAfter(seconds / t.halfLife)
	if fresh == 0 {
		return
	}
	t.stands++
	t.weight += fresh * (1 - t.weight)
	a, miss := min(fresh/t.weight, 1), y-t.level
	if t.level += a * miss; a == 1 {
		t.level = y // whatever the size of the level before
	}
	t.variance, t.squares = (1-a)*(t.variance+a*miss*miss), square(1-a)*t.squares+a*a
}

// near is the standing value until one has been counted.
func (t *timedHold) near() float64 {
	if t.stands == 0 {
		standing, _ := t.hold.Standing(estimator.Wait{})
		return standing
	}
	return t.level
}

func (t *timedHold) estimate(wait estimator.Wait) estimator.Estimate {
	e := estimator.Estimate{Count: t.count, Components: []estimator.Component{{Label: levelLabel}}}
	if t.count == 0 {
		return e
	}
	now, halfWidth := *t, math.Inf(1)
	now.add(t.hold.Standing(wait))
	if now.stands > 0 {
		e.Figures = map[string]float64{"step": effectiveStep(now.squares)}
	}
	if t.stands > minErrors {
		halfWidth = iterate.StudentT95(max(1/now.squares-1, minErrors)) * math.Sqrt(now.variance*now.squares)
	}
	e.Components[0].Set(now.near(), halfWidth)
	e.SetStatusFromIntervals()
	t.hold.Report(&e)
	return e
}

func (t *timedHold) size() int { return heap.Of[timedHold](1) }

func (t *timedHold) code(c *codec.Codec, _ uint64) {
	t.hold.Code(c, estimator.MaxMagnitude)
	c.Count(&t.count, &t.stands)
	c.Between(0, 2, &t.weight, &t.squares)
	c.Within(2*estimator.MaxMagnitude, &t.level)
	c.NonNegative(&t.variance)
}
