package forecast

import (
	"github.com/monro/monro/estimator/tracker"
	"github.com/monro/monro/internal/codec"
)

const (
	// A level has leapt if it is leapSpans times further from its long mean than usual.
	leapSpans = 100
	// A signal has calmed for good if its span is staleNoises times its noise.
	staleNoises = 1e4
	// Leaps within a factor of alike are a habit once they have taken habitReadings, which is three that lasted.
	alike         = 10
	habitReadings = 3 * settling
)

// leaps keeps values of another order of size out of the fits, where they would outweigh all else for
// thousands of readings. Learning pauses at a leap. It goes on if the level soon returns, as after
// an overflow, and otherwise starts again. A load that is switched again and again is learnt like any signal.
type leaps struct {
	// run counts the readings of the present leap, and total those of all the latest leaps that were of about one size.
	run, total uint8
	size       float64
}

func (l *leaps) habitual(distance float64) bool {
	return l.total >= habitReadings && distance <= alike*l.size
}

func (l *leaps) observe(o tracker.Outlook, r *recent) {
	distance := max(r.distance(o.Level), r.distance(o.Next))
	if distance <= leapSpans*max(r.span.Value, r.noise.Value) || l.habitual(distance) {
		l.run = 0
		return
	}
	if distance > alike*l.size || distance < l.size/alike {
		l.total, l.size = 0, distance
	}
	l.run = min(l.run, settling) + 1
	l.total = min(l.total, habitReadings) + 1
}

func (l *leaps) mayReturn() bool { return l.run > 0 && l.run < settling }

// outgrown reports whether what was learnt is of a wild past.
func (l *leaps) outgrown(o tracker.Outlook, r *recent) bool {
	beganWild := r.count < noiseMemory && r.noise.Value > leapSpans*o.HalfWidth
	return (beganWild || r.span.Value > staleNoises*r.noise.Value) && !l.habitual(r.span.Value)
}

func (l *leaps) code(c *codec.Codec) {
	codec.Bounded(c, &l.run, settling+1)
	codec.Bounded(c, &l.total, habitReadings+1)
	c.Between(0, maxSize, &l.size)
}
