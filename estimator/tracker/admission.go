package tracker

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
)

const (
	// A reading within closeShare of a spacing of the last is close. Close readings are
	// copies while they differ under copyRatio as often as others, in about the last copyMemory.
	closeShare = 0.05
	copyRatio  = 0.25
	copyMemory = 1000

	// Over staleShare of about the last lateMemory readings being too late is worth a notice.
	// Over unorderedShare shows that they come in no order, so that the spacing is not theirs.
	staleShare     = 0.5
	unorderedShare = 0.9
	lateMemory     = 16
)

// admission keeps from the default what is no news of the present: copies, such as two
// gateways make of one message, and late readings. A batch of events under one
// timestamp has no copies, since its readings differ as often as any others.
type admission struct {
	// last and lastAt are of the latest reading that was no copy, and timed says that its time was measured.
	last   float64
	lastAt int64
	timed  bool

	closeDiffer, othersDiffer running.Mean
	copies, late              uint64
	lately                    running.Mean
}

func (a *admission) isCopy(y float64, at estimator.Time, spacing float64) bool {
	if at.Measured && a.timed {
		if math.Abs(timing.Seconds(a.lastAt, at.UnixNano)) > closeShare*spacing {
			a.othersDiffer.AddIf(y != a.last, copyMemory)
		} else if a.closeDiffer.AddIf(y != a.last, copyMemory); y == a.last && a.closeDiffer.Value < copyRatio*a.othersDiffer.Value {
			a.copies++
			return true
		}
	}
	a.last, a.lastAt, a.timed = y, at.UnixNano, at.Measured
	return false
}

// turnAway counts a reading that is too late to be of use, or one that is not, and says which.
func (a *admission) turnAway(late bool) bool {
	if late {
		a.late++
	}
	a.lately.AddIf(late, lateMemory)
	return late
}

func (a *admission) unordered() bool { return a.lately.Value > unorderedShare }

func (a *admission) mostlyLate() bool {
	return a.lately.Count >= lateMemory && a.lately.Value > staleShare
}

func (a *admission) report(e *estimator.Estimate) {
	if a.mostlyLate() {
		e.Note(estimator.OutOfOrder, "Most of the latest readings are older than one that came before them. They are counted, but the estimate is that of the newest. To learn from them all, reset the estimator and send them oldest first.")
	}
}

func (a *admission) code(c *codec.Codec) {
	c.Float(&a.last)
	c.Int(&a.lastAt)
	c.Bool(&a.timed)
	c.Count(&a.copies, &a.late)
	running.Code(c, &a.closeDiffer, &a.othersDiffer, &a.lately)
}
