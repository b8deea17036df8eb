package engine

import (
	"errors"
	"runtime/debug"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/fault"
)

// A panic in an estimator may leave its state half changed. So its shard is
// thrown away and loaded again, which undoes all that was not acknowledged, and
// the estimator comes back in quarantine: it answers, but counts no more.

func (s *shard) quarantine(e *entry, cause error, holdReplay bool) {
	s.env.logFault("an estimator is in quarantine; please report this", cause, zap.String("name", e.Name()))
	e.SetQuarantine(&instance.Quarantine{Cause: cause.Error(), HoldReplay: holdReplay})
	s.env.quarantines.Keep(s.index, &e.Instance)
}

// containPanic deals with the error of a change to e. Anything but a panic passes through.
func (s *shard) containPanic(e *entry, err error) error {
	if _, panicked := errors.AsType[*instance.Panic](err); !panicked {
		return err
	}
	s.quarantine(e, err, false)
	s.announce(e)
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
