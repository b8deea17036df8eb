// Package engine holds the live estimators, and makes what is done to them durable.
//
// Names hash to shards. A write changes its shard in memory, under the shard's
// lock, and then waits for the commit that carries the change. Observations go
// to the shard's journal; every other write saves the estimator's whole state.
// If a commit fails, its shards are thrown away and loaded again.
//
// Lock order: handover, a writer's stripe, reserving, the pulse, one shard, then instantiating, then the committer or a watcher.
package engine

import (
	"cmp"
	"context"
	"iter"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cespare/xxhash/v2"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/dedup"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/engine/uptime"
	"github.com/monro/monro/server/internal/engine/usage"
	"github.com/monro/monro/server/internal/engine/watch"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/history"
	"github.com/monro/monro/server/internal/kinds"
	"github.com/monro/monro/server/internal/naming"
	"github.com/monro/monro/server/internal/pause"
	"github.com/monro/monro/server/internal/store"
)

const (
	defaultPieceBytes = 64 << 10
	sweepPeriod       = time.Minute
	// A shard that will not load is tried again after these waits, doubling.
	minReloadWait, maxReloadWait = 10 * time.Millisecond, time.Second
)

// Config describes an engine. Zero fields take their defaults.
type Config struct {
	// Store is nil for an engine that keeps nothing. The caller closes it, after the engine.
	Store store.Store
	// Shards matters only without a store.
	Shards int
	Logger *zap.Logger
	// Now is the clock of arrival times, leases and the retry period.
	Now func() time.Time
	Limits
	// Salvage loads what can be read of a damaged store, and takes no writes.
	Salvage bool
	// PieceBytes is about how much of a shard's checkpoint goes into one commit.
	PieceBytes int
	// Cluster, if set, makes the engine start with no shards; see [Engine.Acquire].
	Cluster Membership
	// Build makes the models. The default is [kinds.Build].
	Build instance.Builder
	// OnCommit, if set, is told of each commit.
	OnCommit commit.Report
}

// An Engine is safe for concurrent use.
type Engine struct {
	config      Config
	shards      []atomic.Pointer[shard]
	committer   *commit.Committer // nil without a store
	watchers    *watch.Hub
	templates   *template.Registry
	meter       *usage.Meter
	quarantines quarantines
	counters    counters
	heartbeat   uptime.Heartbeat
	histories   *history.Pool
	// full is whether the store was, when last asked.
	full atomic.Bool
	// epoch counts the shards that have been thrown away or acquired.
	epoch atomic.Uint64
	// handover is held for writing while shards are given up, and loading while one is put in another's place.
	handover sync.RWMutex
	loading  []sync.Mutex
	turns    dedup.Turns

	closing             atomic.Bool
	stop                context.CancelFunc
	stopped             context.Context
	background, reloads sync.WaitGroup
}

var errStopping = fault.Unavailable.Errorf("the daemon is stopping; send the request again")

// Open loads every shard and replays its journal.
func Open(ctx context.Context, config Config) (*Engine, error) {
	config.Logger = cmp.Or(config.Logger, zap.NewNop())
	config.Shards = cmp.Or(config.Shards, store.DefaultShards)
	config.Limits = config.withDefaults()
	config.PieceBytes = cmp.Or(config.PieceBytes, defaultPieceBytes)
	if config.Now == nil {
		config.Now = time.Now
	}
	if config.Build == nil {
		config.Build = kinds.Build
	}
	e := &Engine{histories: history.NewPool(config.HistoryMemory), watchers: watch.NewHub(config.MaxWatchers), meter: usage.NewMeter(config.MaxEstimators, config.MaxMemory)}
	if e.templates = template.NewRegistry(nil); config.Cluster != nil {
		e.templates = template.NewRegistry(quotaCluster{config.Cluster, e})
	}
	if config.Store != nil {
		config.Shards = config.Store.Shards()
	}
	if config.Store != nil && !config.Salvage {
		e.committer = commit.Start(config.Store, config.OnCommit)
	}
	e.config, e.shards = config, make([]atomic.Pointer[shard], config.Shards)
	e.loading = make([]sync.Mutex, config.Shards)

	loads, ctx := errgroup.WithContext(ctx)
	loads.SetLimit(runtime.GOMAXPROCS(0))
	for index := range e.shards {
		if config.Cluster != nil {
			e.shards[index].Store(absentShard(e, index))
			continue
		}
		loads.Go(func() error { return e.load(ctx, index) })
	}
	if err := loads.Wait(); err != nil {
		return nil, cmp.Or(err, e.closeCommitter())
	}
	e.stopped, e.stop = context.WithCancel(context.Background())
	e.beat() // the first shard to be loaded has waited for the last
	e.background.Go(e.beatUntilStopped)
	e.background.Go(e.announceSilenceUntilStopped)
	e.background.Go(e.sweep)
	e.background.Go(e.expireIdleUntilStopped)
	if config.Cluster != nil {
		e.background.Go(func() {
			for pause.For(e.stopped, quotaPeriod) {
				e.templates.SettleQuotas(e.stopped)
			}
		})
	}
	return e, nil
}

// Close refuses further calls, and checkpoints every shard so that no journal is left.
func (e *Engine) Close() error {
	e.EndService()
	e.closing.Store(true)
	e.stop()
	e.background.Wait()
	for index := range e.shards {
		e.shards[index].Load().beginLastCheckpoint()
	}
	return e.closeCommitter()
}

func (e *Engine) closeCommitter() error {
	if e.committer == nil {
		return nil
	}
	defer e.reloads.Wait()
	return e.committer.Close()
}

// Count is the number of estimators.
func (e *Engine) Count() int {
	count, _, _ := e.meter.Totals()
	return count
}

// ShardOf is the index of the shard that a name belongs to.
func (e *Engine) ShardOf(name string) int {
	return int(xxhash.Sum64String(name) % uint64(len(e.shards)))
}

// read runs visit under the lock of name's shard.
func (e *Engine) read(name string, visit func(*shard) error) error {
	if err := cmp.Or(naming.Check(name), e.checkLease()); err != nil {
		return err
	}
	return e.shards[e.ShardOf(name)].Load().locked(visit)
}

// write is read, but returns only when all that the shard has seen is durable.
// That holds for refusals and repeats too, which may rest on an earlier write.
func (e *Engine) write(ctx context.Context, name string, visit func(*shard) error) error {
	pending, err := e.apply(ctx, name, visit)
	return cmp.Or(pending.Wait(ctx), err)
}

// apply is the part of write that happens in memory.
func (e *Engine) apply(ctx context.Context, name string, visit func(*shard) error) (pending commit.Pending, err error) {
	if err := e.admit(ctx); err != nil {
		return pending, err
	}
	return e.applyAnyway(name, visit)
}

// applyAnyway is apply for a write that frees space, and so is welcome on a full disk.
func (e *Engine) applyAnyway(name string, visit func(*shard) error) (pending commit.Pending, err error) {
	if e.config.Salvage {
		return pending, errSalvaging
	}
	err = e.read(name, func(s *shard) error {
		defer pending.Follow(s.commits)
		return visit(s)
	})
	return pending, err
}

// eachShard visits the shards that it holds in turn, each under its lock, and reports one that was not there.
func (e *Engine) eachShard(visit func(*shard)) error {
	return e.visitShards(func(yield func(int) bool) {
		for index := range e.shards {
			if e.Holds(index) && !yield(index) {
				return
			}
		}
	}, visit)
}

func (e *Engine) visitShards(indexes iter.Seq[int], visit func(*shard)) (err error) {
	for index := range indexes {
		err = cmp.Or(e.shards[index].Load().locked(func(s *shard) error {
			visit(s)
			return nil
		}), err)
	}
	return err
}

// Failed throws away a shard whose memory may be ahead of the store for good, unless that has been done.
func (s *shard) Failed(cause error) {
	e := s.engine
	if s.stopReloading != nil { // only the committer's goroutine sets it
		return
	}
	e.config.Logger.Error("a commit failed; loading the shard again", zap.Int("shard", s.index), zap.Error(cause))
	ctx, stop := context.WithCancel(e.stopped)
	s.mu.Lock()
	s.broken, s.stopReloading = errReloading, stop
	s.retire()
	s.mu.Unlock()
	e.epoch.Add(1)
	e.reloads.Go(func() {
		defer stop()
		for wait := minReloadWait; ctx.Err() == nil; wait = min(2*wait, maxReloadWait) {
			err := e.reload(ctx, s)
			if err == nil || ctx.Err() != nil {
				return
			}
			e.config.Logger.Error("cannot load the shard", zap.Int("shard", s.index), zap.Error(err))
			pause.For(ctx, wait)
		}
	})
}

// reload does nothing for a shard that has been released meanwhile.
func (e *Engine) reload(ctx context.Context, s *shard) error {
	e.loading[s.index].Lock()
	defer e.loading[s.index].Unlock()
	if s.absent.Load() {
		return nil
	}
	return e.load(ctx, s.index)
}

func (e *Engine) sweep() {
	for pause.For(e.stopped, sweepPeriod) {
		e.forgetIdleWriters()
		e.tidyHistories()
	}
}
