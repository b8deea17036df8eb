package engine

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/monro/monro/server/internal/engine/agenda"
	"github.com/monro/monro/server/internal/engine/backlog"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/dedup"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/notes"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/engine/uptime"
	"github.com/monro/monro/server/internal/engine/usage"
	"github.com/monro/monro/server/internal/history"
	"github.com/monro/monro/server/internal/naming"
)

// A shard is the unit of locking, checkpointing and loading. Its methods need its lock, unless they say that they take it.
type shard struct {
	env   *env
	index int
	// epoch is that of [Shards] when the shard was loaded.
	epoch uint64
	// absent says that another node serves the shard, or soon will. It needs no lock.
	absent atomic.Bool
	// census is from when the shard was last asked, or nil. It needs no lock.
	census atomic.Pointer[usage.Census]

	mu sync.Mutex
	// broken is why the shard's memory cannot be trusted, and stopReloading is set once it is being loaded again.
	broken        error
	stopReloading func()

	// What every batch touches is held by value. Apart, such small parts would share cache lines with those of other shards.
	commits commit.Handle
	backlog backlog.Backlog
	writers dedup.Table
	// changes are kept for a [Lookout], and silences has when the entries that somebody follows may turn silent.
	changes  agenda.Changes
	silences agenda.Deadlines
	// account and tally are the shard's part in the limits, and in the templates' caps.
	account   usage.Account
	tally     *template.Tally
	entries   index
	histories histories
	uptime    uptime.Log
	// templates is empty but on TemplateShard.
	templates       *template.Set
	notes           *notes.Book
	lastIncarnation uint64
}

// An entry is an instance with what its shard keeps about it. At 256 bytes, it is allocated on a cache line.
type entry struct {
	// What every observation touches comes first, to share cache lines.
	history history.Slot
	backlog backlog.Slot
	agenda  agenda.Slot
	// gone says that the entry has been deleted or replaced.
	gone bool
	instance.Instance
	// charged is the bytes that the shard's account has for it.
	charged int64
}

// instance is nil for a nil entry.
func (e *entry) instance() *instance.Instance {
	if e == nil {
		return nil
	}
	return &e.Instance
}

// newShard returns an empty one. discard is told if it cannot be saved.
func newShard(v *env, index int, epoch uint64, discard func(*shard, error)) *shard {
	s := &shard{
		env: v, index: index, epoch: epoch, entries: newIndex(), histories: histories{v.histories, map[*entry]struct{}{}},
		account: v.meter.Open(), tally: v.templates.NewTally(),
	}
	s.notes = notes.NewBook(s.backlog.SaveNote)
	s.writers, s.commits = v.receipts.NewTable(), v.committer.Register(index, storage{s, discard})
	if s.backlog = backlog.New(nil, 0); v.committer != nil {
		s.backlog = backlog.New(&s.commits, v.config.PieceBytes)
	}
	return s
}

// locked takes the lock and runs visit, unless the shard no longer serves.
func (s *shard) locked(visit func(*shard) error) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.outlivePanic(&err)
	switch {
	case s.env.closing.Load():
		return errStopping
	case s.absent.Load():
		return errNotHere
	case s.broken != nil:
		return errReloading
	}
	err = visit(s)
	s.backlog.ReportJournal()
	return err
}

// busy reports whether the lock stays taken, as it does during a long batch. It takes the lock.
func (s *shard) busy() bool {
	const firstWait, lastWait = 20 * time.Microsecond, 50 * time.Millisecond
	for wait := firstWait; wait < lastWait; wait *= 2 {
		if s.mu.TryLock() {
			s.mu.Unlock()
			return false
		}
		time.Sleep(wait)
	}
	return true
}

func (s *shard) find(name string) (*entry, error) {
	if e := s.entries.get(name); e != nil {
		return e, nil
	}
	return nil, naming.NotFound(name)
}

// Now implements [instance.Clock].
func (s *shard) Now() int64 { return s.env.config.Now().UnixNano() }

// Served implements [instance.Clock].
func (s *shard) Served(from, to int64) time.Duration {
	return s.uptime.Served(from, to, s.env.heartbeat.Steady())
}

// nextIncarnation follows the clock, so that a number is not used twice even if the one before was never stored.
func (s *shard) nextIncarnation() uint64 {
	s.lastIncarnation = max(s.lastIncarnation+1, uint64(max(s.env.config.Now().UnixMicro(), 0)))
	s.backlog.SaveHeader()
	return s.lastIncarnation
}

// create gives a new entry its identity, and stores it. pattern is that of the template that made it, or empty.
func (s *shard) create(e *entry, pattern string) {
	e.Start(s.nextIncarnation(), pattern, s.env.config.Now())
	s.put(e)
	s.backlog.SaveState(e.Name(), 0)
}

// put adds an entry in memory, in place of any with its name.
func (s *shard) put(e *entry) {
	if old := s.entries.put(e); old != nil {
		s.drop(old)
	}
	e.charged = e.Size()
	s.account.Charge(1, e.charged)
	s.tally.Add(e.Meta().Template, 1)
	s.announce(e)
}

// announce tells watchers and any lookout that an entry has a new estimate.
func (s *shard) announce(e *entry) {
	s.changes.Add(e.Name(), &e.agenda)
	s.env.watchers.Changed(e.Name())
}

// drop gives back what an entry held.
func (s *shard) drop(e *entry) {
	e.gone = true
	e.backlog.Drop()
	s.silences.Cancel(&e.agenda)
	s.histories.drop(e)
	s.account.Charge(-1, -e.charged)
	s.tally.Add(e.Meta().Template, -1)
}

// delete removes an entry, from the store too.
func (s *shard) delete(e *entry) {
	s.entries.remove(e)
	s.drop(e)
	s.backlog.SaveState(e.Name(), 0)
	s.changes.Add(e.Name(), &e.agenda)
	s.env.watchers.Deleted(e.Name())
}

// changed saves an entry that something other than an observation has changed, and tells its watchers.
func (s *shard) changed(e *entry) {
	s.recharge(e)
	s.backlog.SaveState(e.Name(), 0)
	s.announce(e)
}

// recharge brings the account up to date with an entry's size.
func (s *shard) recharge(e *entry) {
	if size := e.Size(); size != e.charged {
		s.account.Charge(0, size-e.charged)
		e.charged = size
	}
}

// counted journals observations that an entry has just accepted, and tells its watchers.
func (s *shard) counted(e *entry, count int, run *record.Run) {
	if run.Incarnation = e.Incarnation(); run.Covers != record.Nothing {
		e.Cover(run)
		s.recharge(e)
	}
	s.changes.Add(e.Name(), &e.agenda) // this is announce, without the cost of a call
	s.env.watchers.Changed(e.Name())
	s.backlog.AddRun(e.Name(), &e.backlog, run, count)
}

// remember keeps the answer to a batch, in the same commit as its effect.
func (s *shard) remember(id dedup.BatchID, r *record.Receipt, now time.Time) {
	if id.Writer != "" {
		s.writers.Remember(id, r, now)
		s.backlog.AddWriterItem(&record.Item{Kind: record.ReceiptItem, Writer: id.Writer, Acknowledged: id.Acknowledged, Receipt: *r})
	}
}

// release forgets a writer.
func (s *shard) release(id string) {
	if s.writers.Release(id) {
		s.backlog.AddWriterItem(&record.Item{Kind: record.ReleaseItem, Writer: id})
	}
}
