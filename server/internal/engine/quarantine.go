package engine

// A panic in an estimator may leave its state half changed. So its shard is
// thrown away and loaded again, which undoes all that was not acknowledged, and
// the estimator comes back in quarantine: it answers, but counts no more.
//
// If replay itself is at fault, the estimator stays at its saved state. The
// observations that it lacks are stranded: kept with that state, out of the
// journal's way, and tried again at each start.

import (
	"fmt"
	"runtime/debug"
	"sync"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/fault"
)

// A panicError is a panic that was caught.
type panicError struct {
	cause any
	stack []byte
}

func (p *panicError) Error() string { return fmt.Sprint("panic: ", p.cause) }

// catch, when deferred, turns a panic into an error.
func catch(err *error) {
	if cause := recover(); cause != nil {
		*err = &panicError{cause, debug.Stack()}
	}
}

func guard(f func() error) (err error) {
	defer catch(&err)
	return f()
}

// A quarantine is why an estimator counts no more.
type quarantine struct {
	cause string
	// strand says that its journal must not be replayed.
	strand bool
}

type faultKey struct {
	shard       int
	incarnation uint64
}

// faults outlive the shards that they struck, but not the process.
type faults struct{ byEstimator sync.Map }

func (f *faults) of(s *shard, e *entry) *quarantine {
	found, _ := f.byEstimator.Load(faultKey{s.index, e.incarnation})
	q, _ := found.(*quarantine)
	return q
}

// blame puts an estimator in quarantine.
func (s *shard) blame(e *entry, cause error, strand bool) {
	s.engine.logFault("an estimator is in quarantine; please report this", cause, zap.String("name", e.name))
	e.quarantine = &quarantine{cause.Error(), strand}
	s.engine.faults.byEstimator.Store(faultKey{s.index, e.incarnation}, e.quarantine)
}

func (e *Engine) logFault(message string, cause error, fields ...zap.Field) {
	if p, ok := cause.(*panicError); ok { //nolint:errorlint // it is never wrapped
		fields = append(fields, zap.ByteString("stack", p.stack))
	}
	e.config.Logger.Error(message, append(fields, zap.Error(cause))...)
}

// survive deals with the error of a change to e. Anything but a panic passes through.
func (s *shard) survive(e *entry, err error) error {
	if _, panicked := err.(*panicError); !panicked { //nolint:errorlint // it is never wrapped
		return err
	}
	s.blame(e, err, false)
	s.engine.watchers.Changed(e.name)
	if s.durable() { // without a store there is nothing to go back to
		s.poison, s.discarded = err, true
		s.commits.Schedule(0)
	}
	return e.checkQuarantine()
}

// change runs a change to e, unless e is in quarantine.
func (s *shard) change(e *entry, visit func() error) error {
	if err := e.checkQuarantine(); err != nil {
		return err
	}
	return s.survive(e, guard(visit))
}

func (e *entry) checkQuarantine() error {
	if e.quarantine == nil {
		return nil
	}
	lacking := ""
	if len(e.stranded) > 0 {
		lacking = " Its estimate lacks its latest observations, which are kept."
	}
	return fault.Quarantined.Errorf("%q met a fault in the daemon (%s), and counts no more until it is reset or the daemon restarts.%s", e.name, e.quarantine.cause, lacking)
}
