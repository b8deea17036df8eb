package engine

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/fault"
)

// maxClosedTrials is how many closed trials a repeated tell can be checked against.
const maxClosedTrials = estimator.MaxOpenTrials

// A ledger is the part of ask and tell that needs a clock or a client: leases,
// request ids and repeats. The experiment itself knows only which trials are open.
type ledger struct {
	experiment estimator.Experiment
	open       []lease       // in order of id
	closed     []closedTrial // oldest first
}

type lease struct {
	estimator.Trial
	requestID string
	duration  time.Duration
	deadline  time.Time // not saved
}

type closedTrial struct {
	id uint64
	// result is a hash of what was told, or expiredResult.
	result uint32
}

const expiredResult = 0

func hashResult(values []float64) uint32 {
	return max(uint32(hashColumns(func(d *digest) { d.floats(values) })), expiredResult+1)
}

// expire abandons the trials whose leases have run out, and reports whether there were any.
func (l *ledger) expire(now time.Time) bool {
	before := len(l.open)
	l.open = slices.DeleteFunc(l.open, func(t lease) bool {
		if !now.After(t.deadline) {
			return false
		}
		_ = l.experiment.Abandon(t.ID) // it fails only for a trial that is closed already
		l.close(t.ID, expiredResult)
		return true
	})
	return len(l.open) < before
}

func (l *ledger) close(id uint64, result uint32) {
	l.closed = append(l.closed[max(0, len(l.closed)+1-maxClosedTrials):], closedTrial{id, result})
}

func (l *ledger) renewAll(now time.Time) {
	for i := range l.open {
		l.open[i].renew(now)
	}
}

func (t *lease) renew(now time.Time) { t.deadline = now.Add(t.duration) }

// repeat returns the open trials of an earlier request, with their leases renewed.
func (l *ledger) repeat(requestID string, now time.Time) (trials []lease) {
	for i := range l.open {
		if t := &l.open[i]; requestID != "" && t.requestID == requestID {
			t.renew(now)
			trials = append(trials, *t)
		}
	}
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
func (l *ledger) tell(i int, values []float64) error {
	if err := l.experiment.Tell(l.open[i].ID, values); err != nil {
		return err
	}
	l.close(l.open[i].ID, hashResult(values))
	l.open = slices.Delete(l.open, i, i+1)
	return nil
}

func (l *ledger) code(c *codec.Codec) {
	codec.Resize(c, &l.open, estimator.MaxOpenTrials)
	for i := range l.open {
		t := &l.open[i]
		c.Uint(&t.ID)
		c.FloatSlice(&t.Point, math.MaxInt)
		c.String(&t.requestID)
		c.Int((*int64)(&t.duration))
	}
	codec.Resize(c, &l.closed, maxClosedTrials)
	for i := range l.closed {
		c.Uint(&l.closed[i].id)
		codec.Bounded(c, &l.closed[i].result, math.MaxUint32)
	}
}
