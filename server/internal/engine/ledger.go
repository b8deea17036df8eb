package engine

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
)

const (
	// maxClosedTrials is how many closed trials a repeated tell can be checked against.
	maxClosedTrials = estimator.MaxOpenTrials
	// maxEndedLeases is how many of them keep their points, for a repeated ask.
	maxEndedLeases = 64
)

// A ledger is the part of ask and tell that needs a clock or a client: leases,
// request ids and repeats. The experiment itself knows only which trials are open.
type ledger struct {
	experiment estimator.Experiment
	parameters []string
	open       []lease       // in order of id
	closed     []closedTrial // oldest first
	ended      []lease       // of closed trials with a request id, oldest first
	eras       []era         // oldest first; empty unless imported
	// latest is the first value of the last result, or nil. It is for the history, and is not saved.
	latest *float64
}

func newLedger(experiment estimator.Experiment) *ledger {
	l := &ledger{experiment: experiment}
	for _, component := range experiment.Estimate().Components {
		l.parameters = append(l.parameters, component.Label)
	}
	return l
}

// size is the most bytes that the ledger holds with so many trials open, and that the experiment holds for them.
func (l *ledger) size(open int) int {
	const closedBytes, leaseBytes, pointCopies = 16, 256, 8
	point := 8 * len(l.parameters)
	return maxClosedTrials*closedBytes + maxEndedLeases*(leaseBytes+point) + open*(3*leaseBytes+pointCopies*point)
}

type lease struct {
	estimator.Trial
	requestID string
	duration  time.Duration
	deadline  time.Time // not saved
}

type closedTrial struct {
	id uint64
	// result is a hash of what was told, or record.Expired.
	result uint32
}

// expire abandons the trials whose leases have run out, and reports whether there were any.
func (l *ledger) expire(now time.Time) bool {
	before := len(l.open)
	for i := 0; i < len(l.open); {
		if now.After(l.open[i].deadline) {
			l.abandon(i)
		} else {
			i++
		}
	}
	return len(l.open) < before
}

// unexpired is what would be open after expire.
func (l *ledger) unexpired(now time.Time) []lease {
	return slices.DeleteFunc(slices.Clone(l.open), func(t lease) bool { return now.After(t.deadline) })
}

func (l *ledger) abandon(i int) {
	_ = l.experiment.Abandon(l.open[i].ID) // it fails only for a trial that is closed already
	l.close(i, record.Expired)
}

// close moves the trial at place i from the open to the closed.
func (l *ledger) close(i int, result uint32) {
	t := l.open[i]
	l.open = slices.Delete(l.open, i, i+1)
	l.closed = appendWithin(l.closed, closedTrial{t.ID, result}, maxClosedTrials)
	if t.requestID != "" {
		l.ended = appendWithin(l.ended, t, maxEndedLeases)
	}
}

// appendWithin makes room by dropping the oldest.
func appendWithin[T any](list []T, item T, limit int) []T {
	return append(list[max(0, len(list)+1-limit):], item)
}

func (l *ledger) renewAll(now time.Time) {
	for i := range l.open {
		l.open[i].renew(now)
	}
}

func (t *lease) renew(now time.Time) { t.deadline = now.Add(t.duration) }

// repeat returns the trials of an earlier request, and renews those that are open.
func (l *ledger) repeat(requestID string, now time.Time) (trials []lease) {
	for _, list := range [][]lease{l.open, l.ended} {
		for i := range list {
			if t := &list[i]; requestID != "" && t.requestID == requestID {
				t.renew(now)
				trials = append(trials, *t)
			}
		}
	}
	slices.SortFunc(trials, func(a, b lease) int { return cmp.Compare(a.ID, b.ID) })
	return trials
}

// ask opens count trials on the given terms. It opens fewer only if the experiment has no more.
func (l *ledger) ask(count int, terms lease, now time.Time) (trials []lease, err error) {
	if len(l.open)+count > estimator.MaxOpenTrials {
		return nil, fault.TooManyTrials.Errorf("%d trials are open, and %d more would pass the limit of %d; tell some first", len(l.open), count, estimator.MaxOpenTrials)
	}
	terms.renew(now)
	for len(trials) < count {
		if terms.Trial, err = l.experiment.Ask(); err != nil {
			break
		}
		trials = append(trials, terms)
	}
	if len(trials) == 0 {
		return nil, fault.From(err)
	}
	l.open = append(l.open, trials...)
	return trials, nil
}

// findOpen returns the place of a trial in open.
func (l *ledger) findOpen(id uint64) (int, bool) {
	return slices.BinarySearchFunc(l.open, id, func(t lease, id uint64) int { return cmp.Compare(t.ID, id) })
}

func (l *ledger) findClosed(id uint64) (closedTrial, bool) {
	for _, t := range slices.Backward(l.closed) {
		if t.id == id {
			return t, true
		}
	}
	return closedTrial{}, false
}

// tell closes the open trial at place i.
func (l *ledger) tell(i int, result *monrov1.Result) (err error) {
	if result.GetFailed() {
		err = l.experiment.Fail(l.open[i].ID)
	} else {
		err = l.experiment.Tell(l.open[i].ID, result.GetValues())
	}
	if err != nil {
		return err
	}
	l.close(i, record.HashResult(result.GetValues()))
	if l.latest = nil; !result.GetFailed() {
		l.latest = new(result.GetValues()[0])
	}
	return nil
}

func codeLeases(c *codec.Codec, leases *[]lease, limit int) {
	codec.Resize(c, leases, limit)
	for i := range *leases {
		t := &(*leases)[i]
		c.Uint(&t.ID)
		c.FloatSlice(&t.Point, math.MaxInt)
		c.String(&t.requestID)
		c.Int((*int64)(&t.duration))
	}
}

func (l *ledger) code(c *codec.Codec) {
	codeLeases(c, &l.open, estimator.MaxOpenTrials)
	codeLeases(c, &l.ended, maxEndedLeases)
	codeEras(c, &l.eras)
	codec.Resize(c, &l.closed, maxClosedTrials)
	for i := range l.closed {
		c.Uint(&l.closed[i].id)
		codec.Bounded(c, &l.closed[i].result, math.MaxUint32)
	}
}
