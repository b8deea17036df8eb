package engine

import (
	"errors"
	"sync"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/backlog"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/store"
)

// storage is a shard as its committer and its backlog see it.
type storage struct {
	*shard
	discard func(*shard, error)
}

func (s storage) Mutex() *sync.Mutex { return &s.mu }

func (s storage) Handle() *commit.Handle { return &s.commits }

func (s storage) Drain(buffer *[]byte) (store.Change, error) {
	if s.broken != nil {
		return store.Change{}, s.broken
	}
	change, checkpointed, err := s.backlog.Drain(s, buffer)
	if unsaved, ok := errors.AsType[*backlog.SaveError](err); ok && unsaved.Record.Section == store.States {
		s.quarantine(s.entries.get(unsaved.Record.Key), err, true) // replay would lead to the same state
	}
	if change.Shard = s.index; checkpointed {
		s.env.counters.Checkpoints.Add(1)
	}
	return change, err
}

func (s storage) Failed(cause error) { s.discard(s.shard, cause) }

func (s storage) Header() *record.Header {
	return &record.Header{LastIncarnation: s.lastIncarnation, Uptime: s.uptime.Stored()}
}

func (s storage) State(name string) (backlog.State, *backlog.Slot) {
	if e := s.entries.get(name); e != nil {
		return e, &e.backlog
	}
	return nil, nil
}

func (s storage) Writer(id string) *record.Writer { return s.writers.Stored(id) }

func (s storage) Template(pattern string) *monrov1.Template {
	return s.templates.Get(pattern).Settings()
}

func (s storage) Note(key string) []byte { return s.notes.Get(key) }

// giveUp takes the lock, and stops serving. It ends any attempt to load the shard again, which could wait long for a database that is away.
func (s *shard) giveUp() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.absent.Store(true); s.stopReloading != nil {
		s.stopReloading()
	}
}

// beginLastCheckpoint takes the lock.
func (s *shard) beginLastCheckpoint() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.broken != nil {
		return
	}
	// The header has the uptime, which is not worth a wait for a database that is away.
	if s.entries.count > 0 && s.env.checkLease() == nil {
		s.backlog.SaveHeader()
	}
	s.backlog.Close()
}

// retireIfIdle takes the lock, and returns the commit to wait for if there is one.
func (s *shard) retireIfIdle() (pending commit.Pending) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if pending.Follow(&s.commits); pending.Empty() {
		s.retire()
	}
	return pending
}

// retire gives back all that a shard holds, when it is thrown away.
func (s *shard) retire() {
	s.account.Close()
	s.writers.Close()
	s.tally.Close()
	for e := range s.histories.held {
		s.histories.drop(e)
	}
}
