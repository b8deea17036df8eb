package engine

import (
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/google/btree"

	"github.com/monro/monro/server/internal/engine/backlog"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/dedup"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/engine/uptime"
	"github.com/monro/monro/server/internal/engine/usage"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

const nameTreeDegree = 16

// A shard is the unit of locking, checkpointing and loading. Its methods need its lock.
type shard struct {
	engine *Engine
	index  int
	// epoch is the engine's when the shard was loaded.
	epoch uint64

	// absent says that another node serves the shard, or soon will. It needs no lock.
	absent atomic.Bool

	mu sync.Mutex
	// broken is why the shard's memory cannot be trusted, so that it must be loaded again.
	broken error
	// stopReloading is set once it is discarded.
	stopReloading func()
	account       *usage.Account

	entries index
	names   *btree.BTreeG[string]
	writers *dedup.Table
	// templates is empty but on TemplateShard.
	templates *template.Set
	tally     *template.Tally
	uptime    uptime.Log
	// kinds counts the entries, and the two sets spare a walk through them all.
	kinds                    map[string]int
	experiments, withHistory map[*entry]struct{}
	// lastIncarnation is the highest that the shard has given out.
	lastIncarnation uint64

	backlog *backlog.Backlog
	commits *commit.Handle
}

var errReloading = fault.Unavailable.Errorf("a commit failed, and the data is being loaded again; send the request again")

func newShard(e *Engine, index int) *shard {
	s := &shard{
		engine:      e,
		index:       index,
		account:     e.meter.Open(),
		epoch:       e.epoch.Load(),
		entries:     newIndex(),
		names:       btree.NewOrderedG[string](nameTreeDegree),
		tally:       e.templates.NewTally(),
		kinds:       map[string]int{},
		experiments: map[*entry]struct{}{},
		withHistory: map[*entry]struct{}{},
	}
	s.writers = dedup.NewTable(e.config.MaxWriters, s.account)
	s.commits = e.committer.Register(s)
	var scheduler backlog.Scheduler
	if s.durable() {
		scheduler = s.commits
	}
	s.backlog = backlog.New(scheduler, e.config.PieceBytes)
	return s
}

// locked takes the lock and runs visit, unless the shard no longer serves.
func (s *shard) locked(visit func(*shard) error) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.outlivePanic(&err)
	switch {
	case s.engine.closing.Load():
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

// outlivePanic, when deferred, catches what a change to an estimator has not: a panic while reading one.
func (s *shard) outlivePanic(err *error) {
	if cause := recover(); cause != nil {
		s.engine.logFault("a request has failed; please report this", &instance.Panic{Value: cause, Stack: debug.Stack()})
		*err = fault.Internal.Errorf("a fault in the daemon: %v", cause)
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
	if s.entries.count > 0 && s.engine.checkLease() == nil {
		s.backlog.SaveHeader()
	}
	s.backlog.Close()
}

func (s *shard) durable() bool { return s.engine.committer != nil }

func (s *shard) find(name string) (*entry, error) {
	if e := s.entries.get(name); e != nil {
		return e, nil
	}
	return nil, naming.NotFound(name)
}

// nextIncarnation follows the clock, so that a number is not used twice even if
// the one before was never stored.
func (s *shard) nextIncarnation() uint64 {
	s.lastIncarnation = max(s.lastIncarnation+1, uint64(max(s.engine.config.Now().UnixMicro(), 0)))
	s.backlog.SaveHeader()
	return s.lastIncarnation
}

// create gives a new entry its identity, and stores it.
func (s *shard) create(e *entry, template string) {
	e.Start(s.nextIncarnation(), template, s.engine.config.Now())
	s.put(e)
	s.backlog.SaveState(e.Name(), 0)
}

// put adds an entry, in place of any with its name.
func (s *shard) put(e *entry) {
	if old := s.entries.get(e.Name()); old != nil {
		s.drop(old)
	}
	s.account.Charge(1, 0)
	s.tally.Add(e.Meta().Template, 1)
	s.charge(e)
	if s.kinds[e.Kind()]++; e.Ledger() != nil {
		s.experiments[e] = struct{}{}
	}
	s.entries.put(e)
	s.names.ReplaceOrInsert(e.Name())
	s.engine.watchers.Changed(e.Name())
}

// changed saves an entry that something other than an observation has changed, and tells its watchers.
func (s *shard) changed(e *entry) {
	s.charge(e)
	s.backlog.SaveState(e.Name(), 0)
	s.engine.watchers.Changed(e.Name())
}

func (s *shard) drop(e *entry) {
	e.gone = true
	e.backlog.Drop()
	s.kinds[e.Kind()]--
	delete(s.experiments, e)
	s.dropHistory(e)
	s.account.Charge(-1, -e.charged)
	s.tally.Add(e.Meta().Template, -1)
}

func (s *shard) remove(e *entry) {
	s.drop(e)
	s.entries.remove(e)
	s.names.Delete(e.Name())
	s.engine.watchers.Deleted(e.Name())
}
