package engine

import (
	"errors"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/backlog"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/store"
)

// Drain implements [commit.Source]. It takes the lock.
func (s *shard) Drain(buffer *[]byte) (store.Change, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.commits.Drained(); s.broken != nil {
		return store.Change{}, s.broken
	}
	change, checkpointed, err := s.backlog.Drain(contents{s}, buffer)
	if unsaved, ok := errors.AsType[*backlog.SaveError](err); ok && unsaved.Record.Section == store.States {
		s.quarantine(&s.entries.get(unsaved.Record.Key).Instance, err, true) // replay would lead to the same state
	}
	if change.Shard = s.index; checkpointed {
		s.engine.counters.checkpoints.Add(1)
	}
	return change, err
}

// contents is a shard as its backlog sees it.
type contents struct{ *shard }

func (c contents) Header() *record.Header {
	return &record.Header{LastIncarnation: c.lastIncarnation, Uptime: c.uptime.Stored()}
}

func (c contents) State(name string) (backlog.State, *backlog.Slot) {
	if e := c.entries.get(name); e != nil {
		return e, &e.backlog
	}
	return nil, nil
}

func (c contents) Writer(id string) *record.Writer { return c.writers.Stored(id) }

func (c contents) Template(text string) *monrov1.Template { return c.templates.Get(text).Settings() }

// counted records observations that e has just accepted.
func (s *shard) counted(e *entry, count int, values []float64, times []int64, arrival int64) {
	s.engine.watchers.Changed(e.Name())
	s.backlog.AddRun(e.Name(), &e.backlog, &record.Run{Incarnation: e.Incarnation(), Arrival: arrival, Values: values, Times: times}, count)
}
