// Package engine holds the live estimators in shards, and takes each write through the parts in the packages beneath it.
//
// Names hash to shards. A write changes its shard in memory, under the shard's
// lock, and then waits for the commit that carries the change. If a commit
// fails, its shards are thrown away and loaded again.
//
// Lock order: the pin, handover, a writer's turn, the reserving of quotas, the heartbeat,
// one shard, a template's cap, and last the committer or a watcher.
package engine

import (
	"cmp"
	"context"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/dedup"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/history"
	"github.com/monro/monro/server/internal/kinds"
	"github.com/monro/monro/server/internal/store"
)

// The default limits.
const (
	DefaultMaxEstimators = 2_000_000
	DefaultMaxMemory     = 8 << 30
	DefaultMaxWriters    = 100_000
	DefaultMaxWatchers   = 1000
)

const (
	defaultPieceBytes = 64 << 10
	// Writers' receipts may take 1/receiptShare of the memory limit, besides it.
	receiptShare = 8
)

// Limits bound what clients can make an engine hold. What a store holds already is loaded whatever they say.
type Limits struct {
	MaxEstimators int
	// MaxMemory is in bytes. An estimator is charged from the start for the most that it can grow to.
	MaxMemory int64
	// MaxWriters bounds the writers that one shard remembers.
	MaxWriters  int
	MaxWatchers int
	// HistoryMemory is the bytes that past estimates may take.
	HistoryMemory int64
}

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
	// Cluster, if set, makes the engine start with no shards; see [Shards.Acquire].
	Cluster Membership
	// Build makes the models. The default is [kinds.Build].
	Build instance.Builder
	// OnCommit, if set, is told of each commit.
	OnCommit commit.Report
	// OnUnmatched, if set, is told of observations for a name that has no estimator and no template. A shard's lock is held meanwhile.
	OnUnmatched func(name string, observations int)
}

func (c Config) withDefaults() Config {
	c.Logger = cmp.Or(c.Logger, zap.NewNop())
	if c.Shards = cmp.Or(c.Shards, store.DefaultShards); c.Store != nil {
		c.Shards = c.Store.Shards()
	}
	c.MaxEstimators = cmp.Or(c.MaxEstimators, DefaultMaxEstimators)
	c.MaxMemory = cmp.Or(c.MaxMemory, DefaultMaxMemory)
	c.MaxWriters = cmp.Or(c.MaxWriters, DefaultMaxWriters)
	c.MaxWatchers = cmp.Or(c.MaxWatchers, DefaultMaxWatchers)
	c.HistoryMemory = cmp.Or(c.HistoryMemory, history.DefaultBytes)
	c.PieceBytes = cmp.Or(c.PieceBytes, defaultPieceBytes)
	if c.Now == nil {
		c.Now = time.Now
	}
	if c.Build == nil {
		c.Build = kinds.Build
	}
	return c
}

// An Engine is safe for concurrent use.
type Engine struct {
	*env
	Shards *Shards

	turns        dedup.Turns
	stop         context.CancelFunc
	housekeeping sync.WaitGroup
}

// Open loads every shard and replays its journal.
func Open(ctx context.Context, config Config) (*Engine, error) {
	stopped, stop := context.WithCancel(context.Background())
	e := &Engine{stop: stop}
	var quotas template.Cluster
	if config.Cluster != nil {
		quotas = quotaCluster{config.Cluster, e}
	}
	e.env = newEnv(config.withDefaults(), quotas)
	if e.Shards = newShards(stopped, e.env); config.Cluster == nil {
		if err := e.Shards.loadAll(ctx); err != nil {
			stop()
			return nil, cmp.Or(err, e.Shards.closeCommitter())
		}
	}
	e.Shards.beat() // the first shard to be loaded has waited for the last
	housekeeper{e.env, e.Shards}.start(stopped, &e.housekeeping)
	return e, nil
}

// EndService says that senders are being turned away for good, though calls under way may still come.
func (e *Engine) EndService() {
	e.Shards.beat()
	e.heartbeat.End()
	e.Shards.beat()
}

// Close refuses further calls, and checkpoints every shard so that no journal is left.
func (e *Engine) Close() error {
	e.EndService()
	e.closing.Store(true)
	e.stop()
	e.housekeeping.Wait()
	for index := range e.Shards.slots {
		e.Shards.at(index).beginLastCheckpoint()
	}
	return e.Shards.closeCommitter()
}

// Count is the number of estimators.
func (e *Engine) Count() int {
	count, _ := e.meter.Totals()
	return count
}
