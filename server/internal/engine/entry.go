package engine

import (
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/backlog"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/history"
)

// An entry is an instance with what its shard keeps about it. The shard's lock guards it.
type entry struct {
	// What every observation touches comes first, to share cache lines.
	history history.Slot
	// gone says that the entry has been deleted or replaced.
	gone    bool
	backlog backlog.Slot
	instance.Instance
	// charged is what the shard's account has been charged for it.
	charged int64
}

// clock is a shard as its instances see it.
type clock struct{ *shard }

func (c clock) Now() int64 { return c.engine.config.Now().UnixNano() }

func (c clock) Served(from, to int64) time.Duration {
	return c.uptime.Served(from, to, c.engine.heartbeat.Steady())
}

func (s *shard) estimate(e *entry) *monrov1.Estimate { return e.Estimate(clock{s}, 0) }

func (e *Engine) newEntry(name string, spec *monrov1.Spec) (*entry, error) {
	fresh, err := e.config.Build.New(name, spec)
	if err != nil {
		return nil, err
	}
	return &entry{Instance: *fresh}, nil
}

// instance is nil for a nil entry.
func (e *entry) instance() *instance.Instance {
	if e == nil {
		return nil
	}
	return &e.Instance
}
