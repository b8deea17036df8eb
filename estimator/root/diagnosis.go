package root

import (
	"fmt"
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/covariance"
	"github.com/monro/monro/internal/codec"
)

const (
	// firstVerdict is the number of results before any. Sooner, rare binary outcomes raise false alarms.
	firstVerdict = 256
	// momentumSpans is how many times the memory of its momentum a run must last before it is judged.
	momentumSpans = 16
	// alarmScore is a score, of a mean or a slope, that chance seldom reaches.
	alarmScore = 4
	// A residual that keeps more than stalledShare of its size while the run doubles has stalled.
	// Swings that keep lastingShare of theirs are not dying out.
	stalledShare, lastingShare = 0.6, 0.8
	// These shares of a span's steps show overshooting, bouncing off both bounds, and pressing on one.
	flippingShare, bouncingShare, pressingShare = 0.9, 0.2, 0.01
	// negligible is the size, relative to the start of the run, below which only rounding is left.
	negligible = 1e-11
)

type verdict uint8

// The verdicts, from the least grave.
const (
	healthy verdict = iota
	stalled
	pressed
	overshooting
	reversed
)

// A diagnosis watches a recursion whose schedule was set by hand. Each time the
// number of results doubles, it judges the latter half: near a root their mean
// is 0, and on the way to one it falls.
type diagnosis struct {
	problem
	count, first uint64
	traces       []trace
	verdict      verdict
	culprit      int
}

// A trace is the history of one parameter and its residual, signed so that it should rise with it.
type trace struct {
	span, before, whole covariance.Moments
	// flips counts the span's changes of sign, and touches its trials at each bound.
	flips, latest float64
	touches       [2]float64
	// initial is the size of the first residual.
	initial float64
}

func newDiagnosis(p problem, momentum float64) diagnosis {
	d := diagnosis{problem: p, first: firstVerdict, traces: make([]trace, p.Width())}
	for float64(d.first) < momentumSpans/(1-momentum) {
		d.first *= 2
	}
	for i := range d.traces {
		d.traces[i] = trace{span: covariance.NewMoments(2), before: covariance.NewMoments(2), whole: covariance.NewMoments(2)}
	}
	return d
}

// add takes a trial's point, and the direction that its result sent the iterate in.
func (d *diagnosis) add(point, direction []float64) {
	d.count++
	for i, x := range point {
		t, y := &d.traces[i], -direction[i]
		t.span.Add(x, y)
		if opposite(y, t.latest) {
			t.flips++
		}
		if t.latest = y; d.count == 1 {
			t.initial = math.Abs(y)
		}
		if x <= d.Min[i] {
			t.touches[0]++
		} else if x >= d.Max[i] {
			t.touches[1]++
		}
	}
	if d.count&(d.count-1) != 0 {
		return
	}
	for i := range d.traces {
		d.traces[i].whole.Merge(d.traces[i].span)
	}
	if d.count >= d.first {
		d.judge()
	}
	for i := range d.traces {
		t := &d.traces[i]
		t.span, t.before, t.flips, t.touches = t.before, t.span, 0, [2]float64{}
		t.span.Reset()
	}
}

func (d *diagnosis) judge() {
	d.verdict, d.culprit = healthy, 0
	// In a coupled system one residual may fall with its own parameter, so the slope is that of all together.
	var recent, whole []covariance.Moments
	for i := range d.traces {
		t := &d.traces[i]
		recent, whole = append(recent, covariance.Pool(t.before, t.span)), append(whole, t.whole)
		if v := d.examine(i); v > d.verdict {
			d.verdict, d.culprit = v, i
		}
	}
	falls := func(l line) bool { return l.slope < -alarmScore*l.standardError }
	if (d.verdict == stalled || d.verdict == pressed) && (falls(fit(recent...)) || falls(fit(whole...))) {
		d.verdict = reversed
	}
}

func (d *diagnosis) examine(i int) verdict {
	t := &d.traces[i]
	n, mean := t.span.Count(), t.span.Mean()[1]
	size := func(m covariance.Moments) float64 { return math.Hypot(m.Mean()[1], math.Sqrt(m.At(1, 1))) }
	swing := func(m covariance.Moments) float64 { return math.Sqrt(m.At(0, 0)) }
	if size(t.span) <= negligible*t.initial {
		return healthy
	}
	lasting := swing(t.span) > max(lastingShare*swing(t.before), negligible*math.Abs(t.span.Mean()[0]))
	if lasting && (t.flips > flippingShare*n || min(t.touches[0], t.touches[1]) > bouncingShare*n) {
		return overshooting
	}
	// The largest of many scores is larger by chance.
	threshold := math.Sqrt(alarmScore*alarmScore + 2*math.Log(float64(len(d.traces))))
	pushed := t.touches[0]
	if mean < 0 {
		pushed = t.touches[1]
	}
	switch {
	case math.Abs(mean)*math.Sqrt(n) <= threshold*size(t.span):
		return healthy
	case pushed > pressingShare*n:
		return pressed
	case size(t.span) > stalledShare*size(t.before) && (math.Abs(mean) > stalledShare*math.Abs(t.before.Mean()[1]) || opposite(mean, t.before.Mean()[1])):
		return stalled
	}
	return healthy
}

func (d *diagnosis) report(e *estimator.Estimate) {
	name := d.Names[d.culprit]
	switch d.verdict {
	case stalled:
		e.Distrust(estimator.Stalled, fmt.Sprintf("The results for %q stay off the target, and hardly come nearer. Use a larger gain or a smaller power, or the default method.", name))
	case pressed:
		e.Distrust(estimator.AtBound, fmt.Sprintf("Parameter %q is pressed against a bound: the root lies beyond it, or the sign is wrong. Widen the bounds, or check whether the response is decreasing.", name))
	case overshooting:
		e.Distrust(estimator.Diverging, fmt.Sprintf("The steps of %q overshoot the root, to and fro. Use a smaller gain, or the default method.", name))
	case reversed:
		e.Distrust(estimator.WrongSign, "The steps lead away from the root. Create the estimator again with the opposite setting of decreasing, or with the default method.")
	case healthy:
	}
}

func (d *diagnosis) code(c *codec.Codec) {
	c.Count(&d.count)
	codec.Bounded(c, &d.verdict, reversed)
	codec.Bounded(c, &d.culprit, len(d.traces)-1)
	for i := range d.traces {
		t := &d.traces[i]
		c.Float(&t.flips, &t.latest, &t.touches[0], &t.touches[1], &t.initial)
		t.span.Code(c)
		t.before.Code(c)
		t.whole.Code(c)
	}
}
