package engine

import (
	"errors"
	"runtime/debug"
	"sync"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/fault"
)

// A panic in an estimator may leave its state half changed. So its shard is
// thrown away and loaded again, which undoes all that was not acknowledged, and
// the estimator comes back in quarantine: it answers, but counts no more.

// quarantines outlive the shards that they struck, but not the process.
type quarantines struct{ byEstimator sync.Map }

type estimatorKey struct {
	shard       int
	incarnation uint64
}

// keep notes e's quarantine, if it is in one.
func (qs *quarantines) keep(shard int, e *instance.Instance) {
	if q := e.Quarantine(); q != nil {
		qs.byEstimator.Store(estimatorKey{shard, e.Incarnation()}, q)
	}
}

// restore puts e, which has just been loaded, back in any that it was in.
func (qs *quarantines) restore(shard int, e *instance.Instance) {
	if q, found := qs.byEstimator.Load(estimatorKey{shard, e.Incarnation()}); found {
		e.SetQuarantine(q.(*instance.Quarantine))
	}
}

func (s *shard) quarantine(e *entry, cause error, holdReplay bool) {
	s.env.logFault("an estimator is in quarantine; please report this", cause, zap.String("name", e.Name()))
	e.SetQuarantine(&instance.Quarantine{Cause: cause.Error(), HoldReplay: holdReplay})
	s.env.quarantines.keep(s.index, &e.Instance)
}

// containPanic deals with the error of a change to e. Anything but a panic passes through.
func (s *shard) containPanic(e *entry, err error) error {
	if _, panicked := errors.AsType[*instance.Panic](err); !panicked {
		return err
	}
	s.quarantine(e, err, false)
	s.env.watchers.Changed(e.Name())
	if s.env.committer != nil { // without a store there is nothing to go back to
		s.broken = err
		s.commits.Schedule(0)
	}
	return e.CheckQuarantine()
}

// outlivePanic, when deferred, catches what a change to an estimator has not: a panic while reading one.
func (s *shard) outlivePanic(err *error) {
	if cause := recover(); cause != nil {
		s.env.logFault("a request has failed; please report this", &instance.Panic{Value: cause, Stack: debug.Stack()})
		*err = fault.Internal.Errorf("a fault in the daemon: %v", cause)
	}
}
