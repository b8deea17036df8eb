package instance

import (
	"cmp"
	"context"
	"fmt"
	"runtime/debug"
	"sync"

	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
)

// A Panic is one that was caught. If it struck a change, the instance may be half changed.
type Panic struct {
	Value any
	Stack []byte
}

func (p *Panic) Error() string { return fmt.Sprint("panic: ", p.Value) }

// catch, when deferred, turns a panic into an error.
func catch(err *error) {
	if value := recover(); value != nil {
		*err = &Panic{value, debug.Stack()}
	}
}

func guard(f func() error) (err error) {
	defer catch(&err)
	return f()
}

// A Quarantine is why an estimator counts no more. It still answers.
type Quarantine struct {
	Cause string
	// HoldReplay says that replay leads to the fault. The estimator then stays at its saved state, and
	// keeps the observations that it lacks with that state, so that a mended daemon can count them.
	HoldReplay bool
}

// Quarantine is nil for an instance that is not in one.
func (i *Instance) Quarantine() *Quarantine { return i.quarantine }

// SetQuarantine puts the instance in a quarantine, or with nil in none.
func (i *Instance) SetQuarantine(q *Quarantine) { i.quarantine = q }

// Quarantines outlive the instances that they struck, but not the process. They are safe for concurrent use.
type Quarantines struct{ byEstimator sync.Map }

// An incarnation is unique only within the group of estimators that it was drawn for.
type estimatorKey struct {
	group       int
	incarnation uint64
}

// Keep notes i's quarantine, if it is in one.
func (qs *Quarantines) Keep(group int, i *Instance) {
	if i.quarantine != nil {
		qs.byEstimator.Store(estimatorKey{group, i.Incarnation()}, i.quarantine)
	}
}

// Restore puts i, which has just been loaded, back in any that it was in.
func (qs *Quarantines) Restore(group int, i *Instance) {
	if q, found := qs.byEstimator.Load(estimatorKey{group, i.Incarnation()}); found {
		i.quarantine = q.(*Quarantine)
	}
}

// CheckQuarantine is the error for a change to an instance that is in quarantine.
func (i *Instance) CheckQuarantine() error {
	if i.quarantine == nil {
		return nil
	}
	lacking := ""
	if len(i.meta.Unreplayed) > 0 {
		lacking = " Its estimate lacks its latest observations, which are kept."
	}
	return fault.Quarantined.Errorf("%q met a fault in the daemon (%s), and counts no more until it is reset or the daemon restarts.%s", i.name, i.quarantine.Cause, lacking)
}

// Change runs a change to the model, unless the instance is in quarantine. The error may be a [*Panic].
func (i *Instance) Change(change func() error) error {
	if err := i.CheckQuarantine(); err != nil {
		return err
	}
	return guard(change)
}

// A ReplayError is a model's failure on observations that it once accepted. The instance must be thrown away.
type ReplayError struct{ error }

func (e ReplayError) Unwrap() error { return e.error }

func (i *Instance) holdsReplay() bool { return i.quarantine != nil && i.quarantine.HoldReplay }

// Replay counts a run from the journal, or keeps it if the quarantine says so. The error may be a [ReplayError].
func (i *Instance) Replay(run *record.Run) error {
	err := i.recount(run)
	if err == nil {
		i.Cover(run)
	}
	return err
}

// recount is Replay for a run whose times are covered already.
func (i *Instance) recount(run *record.Run) error {
	if !i.fits(run) {
		return fmt.Errorf("%w: its observations do not fit %q", record.ErrDamaged, i.name)
	} else if i.holdsReplay() {
		i.meta.Unreplayed.Add(run)
	} else if _, err := i.Observe(run.Values, run.Times, run.Arrival, run.Covers); err != nil {
		return ReplayError{err}
	}
	return nil
}

func (i *Instance) fits(run *record.Run) bool {
	count := len(run.Values) / i.width
	return i.observer != nil && count*i.width == len(run.Values) && (len(run.Times) == 0 || len(run.Times) == count)
}

// CatchUp replays the runs that were kept, unless the quarantine still says to keep them.
func (i *Instance) CatchUp(ctx context.Context) error {
	if i.holdsReplay() {
		return nil
	}
	err := i.meta.Unreplayed.Each(func(run *record.Run) error { return cmp.Or(i.recount(run), ctx.Err()) })
	if err == nil {
		i.meta.Unreplayed = nil
	}
	return err
}
