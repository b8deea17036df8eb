package timing

import (
	"fmt"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// Read in their own unit, the times of today lie between these, which are the years 2001 and 2096.
	earliestDate, latestDate = 1e9, 4e9
	secondsPerDay            = 24 * 3600

	// Disorder is the share of about the last disorderMemory times that went back.
	// It is reported above disorderShare, which senders that take turns do not reach.
	disorderMemory = 16
	disorderShare  = 0.7
)

var coarseUnits = [...]struct {
	name      string
	perSecond int64
	factor    string
}{{"seconds", 1, "1,000,000,000"}, {"milliseconds", 1e3, "1,000,000"}, {"microseconds", 1e6, "1,000"}}

// An Audit looks for signs, in the measured times of a scalar's readings, that they are not what an estimator takes them for.
type Audit struct {
	count        uint64
	first, prior int64
	disorder     float64
	onChange     onChange
}

// Observe takes a reading and its measured time.
func (a *Audit) Observe(y float64, at estimator.Time) {
	unixNano := at.UnixNano
	switch a.count++; {
	case a.count == 1:
		a.first, a.onChange.last = unixNano, y
	case unixNano < a.prior, at.Overtaken:
		a.disorder += (1 - a.disorder) * (1.0 / disorderMemory)
	case unixNano > a.prior:
		a.disorder = running.Flush(a.disorder * (1 - 1.0/disorderMemory))
		a.onChange.observe(y, float64(uint64(unixNano)-uint64(a.prior)))
	}
	a.prior = unixNano
}

// ReportOnChange notices a sensor that reports on change. It suits an estimator whose readings are not held.
func (a *Audit) ReportOnChange(e *estimator.Estimate) {
	if a.onChange.raised() {
		e.Note(estimator.OnChange, `The sensor seems to report only when its value changes, so a value that stood for long counts no more than one that passed at once. If so, create the estimator again with "readings": {"held": true}, or --held.`)
	}
}

// ReportUnit notices times that lie within weeks of 1970 and moments of each
// other, but would be ordinary dates, at most a day apart, in a coarser unit.
func (a *Audit) ReportUnit(e *estimator.Estimate) {
	from, to := min(a.first, a.prior), max(a.first, a.prior)
	for _, unit := range coarseUnits {
		if from < to && from >= earliestDate*unit.perSecond && to < latestDate*unit.perSecond &&
			float64(to-from) <= float64(a.count-1)*float64(secondsPerDay*unit.perSecond) {
			e.Note(estimator.TimeUnit, fmt.Sprintf("The times lie in January 1970, and look like Unix %s. They are read as nanoseconds, so every rate and duration is wrong. Multiply them by %s, or give the line protocol its precision, and reset the estimator.", unit.name, unit.factor))
		}
	}
}

// Backwards reports whether the latest readings came newest first, or were overtaken.
func (a *Audit) Backwards() bool { return a.disorder > disorderShare }

// ReportOrder distrusts an estimate that takes the last readings to arrive for the latest, if they came newest first.
func (a *Audit) ReportOrder(e *estimator.Estimate) {
	if a.Backwards() {
		e.Distrust(estimator.OutOfOrder, "The readings come newest first, or an old batch came last, so this describes old ones. If that lasts, reset the estimator, and send them oldest first.")
	}
}

// Code saves or restores the state.
func (a *Audit) Code(c *codec.Codec) {
	if c.Count(&a.count); a.count == 0 {
		return
	}
	c.Int(&a.first)
	c.Int(&a.prior)
	c.Between(0, 1, &a.disorder)
	a.onChange.code(c)
}
