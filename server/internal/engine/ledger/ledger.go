// Package ledger is the part of ask and tell that needs a clock or a client: leases,
// trial ids, request ids and repeats. An experiment itself knows only which trials are open.
package ledger

import (
	"cmp"
	"slices"
	"time"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

const maxLease = 30 * 24 * time.Hour

// An Owner is the estimator whose trials a ledger has.
type Owner struct {
	Name string
	// Previous is the incarnation that a reset replaced, or 0.
	Incarnation, Previous uint64
}

// A Ledger is the open and the recently closed trials of one experiment. It is not safe for concurrent use.
type Ledger struct {
	experiment estimator.Experiment
	parameters []string
	owner      Owner
	trials     record.Trials
	deadlines  map[uint64]time.Time // of the open trials, by id
	latest     *float64
}

// New returns the ledger of an experiment that has given out no trial.
func New(experiment estimator.Experiment) *Ledger {
	l := &Ledger{experiment: experiment, deadlines: map[uint64]time.Time{}}
	for _, component := range experiment.Estimate().Components {
		l.parameters = append(l.parameters, component.Label)
	}
	return l
}

// Stored is what to save with the experiment's state, and what to load with it before [Ledger.Start].
func (l *Ledger) Stored() *record.Trials { return &l.trials }

// Start puts the ledger in service. Open trials get a fresh lease, since the time for which the daemon was down is not their workers' fault.
func (l *Ledger) Start(owner Owner, now time.Time) {
	l.owner = owner
	l.renew(now, l.trials.Open...)
}

func (l *Ledger) renew(now time.Time, leases ...record.Lease) {
	for _, t := range leases {
		l.deadlines[t.ID] = now.Add(t.Duration)
	}
}

// OpenCount is the number of open trials, overdue or not.
func (l *Ledger) OpenCount() int { return len(l.trials.Open) }

// Overdue is how many of them [Ledger.Expire] would close.
func (l *Ledger) Overdue(now time.Time) (count int) {
	for _, deadline := range l.deadlines {
		if now.After(deadline) {
			count++
		}
	}
	return count
}

// LatestResult is the first value of the last result, or nil. It is not stored.
func (l *Ledger) LatestResult() *float64 { return l.latest }

// Size is the most bytes that the ledger holds with so many more trials open, and that the experiment holds for them.
func (l *Ledger) Size(more int) int64 {
	const closedBytes, leaseBytes, pointCopies = 16, 256, 8
	point, open := 8*len(l.parameters), l.OpenCount()+more
	return int64(record.MaxClosedTrials*closedBytes + record.MaxEndedLeases*(leaseBytes+point) + open*(3*leaseBytes+pointCopies*point))
}

// Expire abandons the trials whose leases have run out, and reports whether there were any.
func (l *Ledger) Expire(now time.Time) bool {
	before := l.OpenCount()
	for i := 0; i < l.OpenCount(); {
		if now.After(l.deadlines[l.trials.Open[i].ID]) {
			l.abandon(i)
		} else {
			i++
		}
	}
	return l.OpenCount() < before
}

func (l *Ledger) abandon(i int) {
	_ = l.experiment.Abandon(l.trials.Open[i].ID) // it fails only for a trial that is closed already
	l.close(i, record.Expired)
}

// close moves the trial at place i from the open to the closed.
func (l *Ledger) close(i int, result uint32) {
	all, t := &l.trials, l.trials.Open[i]
	all.Open = slices.Delete(all.Open, i, i+1)
	delete(l.deadlines, t.ID)
	all.Closed = appendWithin(all.Closed, record.ClosedTrial{ID: t.ID, Result: result}, record.MaxClosedTrials)
	if t.RequestID != "" {
		all.Ended = appendWithin(all.Ended, t, record.MaxEndedLeases)
	}
}

// appendWithin makes room by dropping the oldest.
func appendWithin[T any](list []T, item T, limit int) []T {
	return append(list[max(0, len(list)+1-limit):], item)
}

// Terms are what a worker asks for.
type Terms struct {
	Count int
	Lease time.Duration
	// RequestID, if set, makes a repeat get the same trials.
	RequestID string
}

// Check refuses terms that no ledger would take.
func (t Terms) Check() error {
	if t.Lease <= 0 || t.Lease > maxLease {
		return fault.InvalidRequest.Errorf("lease is %v; want a time above 0 and of at most 30 days", t.Lease)
	}
	if t.Count > estimator.MaxOpenTrials {
		return fault.InvalidRequest.Errorf("count is %d; want at most %d", t.Count, estimator.MaxOpenTrials)
	}
	return naming.CheckID("request_id", t.RequestID)
}

// A Listing is some trials, as workers see them.
type Listing struct {
	Trials []*monrov1.Trial
	// Parameters names the coordinates of each point.
	Parameters []string
	// Lease is that of the first trial.
	Lease time.Duration
}

func (l *Ledger) list(leases []record.Lease) Listing {
	listing := Listing{Parameters: l.parameters}
	for _, t := range leases {
		listing.Trials = append(listing.Trials, &monrov1.Trial{Id: l.formatID(t.ID), Point: t.Point})
		listing.Lease = cmp.Or(listing.Lease, t.Duration)
	}
	return listing
}

// Open lists the open trials.
func (l *Ledger) Open() Listing { return l.list(l.trials.Open) }

// Repeat lists the trials of an earlier request, if there was one, and renews those that are open.
func (l *Ledger) Repeat(requestID string, now time.Time) (_ Listing, found bool) {
	var leases []record.Lease
	collect := func(from []record.Lease) {
		for _, t := range from {
			if requestID != "" && t.RequestID == requestID {
				leases = append(leases, t)
			}
		}
	}
	collect(l.trials.Open)
	l.renew(now, leases...)
	collect(l.trials.Ended)
	slices.SortFunc(leases, func(a, b record.Lease) int { return cmp.Compare(a.ID, b.ID) })
	return l.list(leases), len(leases) > 0
}

// Ask opens trials. It opens fewer than the terms say only if the experiment has no more.
func (l *Ledger) Ask(terms Terms, now time.Time) (_ Listing, err error) {
	if l.OpenCount()+terms.Count > estimator.MaxOpenTrials {
		return Listing{}, fault.TooManyTrials.Errorf("%d trials are open, and %d more would pass the limit of %d; tell some first", l.OpenCount(), terms.Count, estimator.MaxOpenTrials)
	}
	var leases []record.Lease
	for lease := (record.Lease{RequestID: terms.RequestID, Duration: terms.Lease}); len(leases) < terms.Count; leases = append(leases, lease) {
		if lease.Trial, err = l.experiment.Ask(); err != nil {
			break
		}
	}
	if len(leases) == 0 {
		return Listing{}, fault.From(err)
	}
	l.trials.Open = append(l.trials.Open, leases...)
	l.renew(now, leases...)
	return l.list(leases), nil
}
