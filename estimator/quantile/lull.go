package quantile

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
)

// A gap is slow at ten times the geometric mean of the memory's. A lull is over slowShare of about the last slowMemory.
const (
	logSlowRatio = math.Ln10
	slowShare    = 0.8
	slowMemory   = 32
	// maxLogGap is beyond the logarithm of any gap.
	maxLogGap = 100
)

// lull notices that a memory in observations was filled in a busier time, and so reaches much further back than it did.
type lull struct {
	// together counts the readings since the time last moved on, to latest.
	together uint64
	latest   int64
	// usualGap is the mean logarithm of the seconds for each reading in the memory, of which seen have had a time.
	usualGap float64
	seen     uint64
	slow     running.Mean
}

// observe takes a measured time, and the step of the memory.
func (l *lull) observe(unixNano int64, step float64) {
	if l.together > 0 && unixNano > l.latest {
		readings := float64(l.together)
		gap := math.Log(timing.Seconds(l.latest, unixNano) / readings)
		l.slow.AddIf(l.seen > 0 && gap > l.usualGap+logSlowRatio, slowMemory)
		l.seen, l.together = l.seen+l.together, 0
		l.usualGap += min(max(readings*step, readings/float64(l.seen)), 1) * (gap - l.usualGap)
	}
	l.together, l.latest = l.together+1, unixNano
}

func (l *lull) report(e *estimator.Estimate) {
	if l.slow.Count >= slowMemory && l.slow.Value > slowShare {
		e.Note(Lull, "Readings now come over ten times more slowly than those that fill the memory, so these are mostly the quantiles of a busier time. For those of a recent stretch of time, give memory_duration in place of memory.")
	}
}

func (l *lull) code(c *codec.Codec) {
	c.Count(&l.together, &l.seen)
	c.Int(&l.latest)
	c.Within(maxLogGap, &l.usualGap)
	running.Code(c, &l.slow)
}
