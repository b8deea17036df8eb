package root

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/covariance"
	"github.com/monro/monro/internal/codec"
)

const (
	// sureRun results of one sign at each end, or a pooled score of sureScore at each, make a bracket.
	sureRun, sureScore = 8, 3
	// fading is the weight that an end's pooled results keep when it moves.
	fading = 0.9
	// longStay is the most results that an end keeps in mind, if the root may drift.
	longStay = 1024
	// settled is the number of results at one place that say what the response is there.
	settled = 16
	// overdue is the number of results after which having no bracket is worth a notice.
	overdue = 128
	// After so many failures in a row an end falls back to its last result; after twice as many, to the other end's.
	fallBackAfter = 3
)

// A bracket looks for two points at which the response lies on opposite sides of
// its target. It measures its two ends in turn, and moves both outwards, by strides
// that double, whenever a result speaks against the present pair.
type bracket struct {
	f      *finder
	ends   [2]end
	origin float64
	// turn counts asks, and told results.
	turn, told uint64
}

type end struct {
	// at is where the end is measured, safe where it last gave a result, and stride the step between them.
	at, safe, stride float64
	misses           uint64
	// count, sum and norm pool the results, those from earlier places too.
	count, sum, norm float64
	// run and runSum are of the latest results of one sign.
	run, runSum float64
	// steady is the length of such a run, with its sign, that moves do not break.
	steady float64
	// here holds the results at the present place.
	here covariance.Moments
}

func newBracket(f *finder, x float64) *bracket {
	b := &bracket{f: f, origin: x}
	for side := range b.ends {
		stride := float64(2*side-1) * f.radius(0, x)
		b.ends[side] = end{at: f.clamp(0, x+stride), safe: x, stride: stride, here: covariance.NewMoments(1)}
	}
	return b
}

// score is the self-normalised sum: near normal if the mean is 0, whatever the noise.
func (e *end) score() float64 { return clip(e.sum/e.norm, math.MaxFloat64) }

func (e *end) fade() { e.count, e.sum, e.norm = fading*e.count, fading*e.sum, fading*e.norm }

func (e *end) moveTo(x float64) {
	if x != e.at {
		e.at, e.run, e.runSum = x, 0, 0
		e.fade()
		e.here.Reset()
	}
}

// level is the mean response at the present place, and its standard error.
func (e *end) level() (mean, standardError float64) {
	return e.here.Mean()[0], math.Sqrt(e.here.At(0, 0) / (e.here.Count() - 1))
}

func (b *bracket) kind() stageKind { return bracketing }

func (b *bracket) ask(point []float64) uint64 {
	side := b.turn % 2
	b.turn++
	point[0] = b.ends[side].at
	return side
}

func (b *bracket) tell(t ticket, residual []float64) stage {
	y, e, other := residual[0], &b.ends[t.slot%2], &b.ends[1-t.slot%2]
	b.told++
	e.count, e.sum, e.norm = e.count+1, e.sum+y, math.Hypot(e.norm, y)
	if !opposite(-y, e.steady) {
		e.steady = 0
	}
	e.steady += math.Copysign(1, y)
	if b.f.memory > 0 && e.count > longStay {
		e.fade()
		e.here.Fade(fading)
	}
	if t.point[0] == e.at {
		e.safe, e.misses = e.at, 0
		e.here.Add(y)
		if y == 0 || opposite(y, e.runSum) || opposite(-y, other.runSum) {
			b.widen()
		} else {
			e.run, e.runSum = e.run+1, e.runSum+y
		}
	}
	return b.accept()
}

func opposite(a, b float64) bool { return a < 0 && b > 0 || a > 0 && b < 0 }

func (b *bracket) widen() {
	for side := range b.ends {
		e := &b.ends[side]
		e.run, e.runSum = 0, 0
		if e.here.Count() > 0 && !b.exhausted(e) {
			e.stride *= 2
			e.moveTo(b.f.clamp(0, e.at+e.stride))
		}
	}
}

// exhausted reports whether an end can go no farther.
func (b *bracket) exhausted(e *end) bool {
	limit := b.f.clamp(0, b.origin+math.Copysign(farthest*b.f.radius(0, b.origin), e.stride))
	return e.at == limit || opposite(limit-e.at, e.stride)
}

// accept returns the next stage once the ends hold the root between them.
func (b *bracket) accept() stage {
	left, right := &b.ends[0], &b.ends[1]
	var atLeft, atRight float64
	switch {
	case left.safe >= right.safe:
		return nil
	case opposite(left.score(), right.score()) && min(math.Abs(left.score()), math.Abs(right.score())) > sureScore:
		atLeft, atRight = left.sum/left.count, right.sum/right.count
	case min(left.run, right.run) >= sureRun:
		atLeft, atRight = left.runSum/left.run, right.runSum/right.run
	case b.touches(left, right):
		atRight = right.sum / right.count
	case b.touches(right, left):
		atLeft = left.sum / left.count
	}
	if atLeft == atRight {
		return nil
	}
	return newBisection(b.f, [2]float64{left.safe, right.safe}, [2]float64{atLeft, atRight})
}

// touches reports a root so near a bound that the sign there may never be known.
func (b *bracket) touches(e, other *end) bool {
	sure := math.Abs(other.score()) > sureScore || math.Abs(other.steady) >= sureRun
	if !sure || e.here.Count() < settled || !b.f.atBound(0, e.at) || math.Abs(e.score()) > 1 {
		return false
	}
	mean, standardError := e.level()
	return math.Abs(other.sum/other.count) > math.Abs(mean)+2*sureScore*standardError
}

// fail shortens the stride, so that an end creeps up to the edge of a region that fails.
func (b *bracket) fail(t ticket) {
	e, other := &b.ends[t.slot%2], &b.ends[1-t.slot%2]
	if t.point[0] != e.at {
		return
	}
	e.misses++
	switch {
	case e.misses >= 2*fallBackAfter && other.count > 0 && other.misses == 0:
		*e = end{at: other.safe, safe: other.safe, stride: math.Copysign(b.f.radius(0, b.origin), e.stride), here: covariance.NewMoments(1)}
	case e.misses >= fallBackAfter:
		e.moveTo(e.safe)
	case e.at != e.safe:
		const resolution = 1e-9
		e.stride = math.Copysign(max(math.Abs(e.at-e.safe)/4, resolution*math.Abs(e.safe), 1/estimator.MaxMagnitude), e.stride)
		e.moveTo(b.f.clamp(0, e.safe+e.stride))
	}
}

func (b *bracket) report(e *estimator.Estimate) {
	e.Phase = "bracketing"
	e.Components[0].Value = new(b.origin)
	near, far := &b.ends[0], &b.ends[1]
	stuck := min(near.here.Count(), far.here.Count()) >= settled && b.exhausted(near) && b.exhausted(far)
	if !stuck && b.told < overdue {
		return
	}
	e.Distrust(estimator.NoRootBracketed, "The response has not been seen on both sides of its target. Check the target, widen the bounds, or start nearer the root; a weak response only needs more trials.")
	if !stuck {
		return
	}
	if math.Abs(near.here.Mean()[0]) > math.Abs(far.here.Mean()[0]) {
		near, far = far, near
	}
	nearMean, nearError := near.level()
	farMean, farError := far.level()
	switch {
	case math.Abs(farMean-nearMean) <= sureScore*math.Hypot(nearError, farError):
		noteNoSignal(e)
	case b.f.atBound(0, near.at) && !opposite(nearMean, farMean):
		e.Components[0].Value = new(near.at)
		b.f.noteBound(e, 0)
	}
}

func noteNoSignal(e *estimator.Estimate) {
	e.Distrust(estimator.NoSignal, "The results show no response to some parameter, or to some mix of them. Check that each point reaches the plant, and keep the search within bounds.")
}

func (b *bracket) code(c *codec.Codec) {
	c.Float(&b.origin)
	c.Count(&b.turn, &b.told)
	for side := range b.ends {
		e := &b.ends[side]
		c.Within(farthest*estimator.MaxMagnitude, &e.at, &e.safe, &e.stride, &e.sum, &e.runSum)
		c.NonNegative(&e.count, &e.norm, &e.run)
		c.Float(&e.steady)
		c.Count(&e.misses)
		const largestMean = 100 * estimator.MaxMagnitude // with room for the rounding of a faded count
		c.Require(math.Abs(e.sum) <= e.count*largestMean && math.Abs(e.runSum) <= e.run*largestMean, "a sum is too large for its count")
		e.here.Code(c)
	}
}
