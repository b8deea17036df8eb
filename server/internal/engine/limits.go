package engine

import (
	"cmp"
	"context"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/history"
)

// The default limits.
const (
	DefaultMaxEstimators = 2_000_000
	DefaultMaxMemory     = 8 << 30
	DefaultMaxWriters    = 100_000
	DefaultMaxWatchers   = 1000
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

func (l Limits) withDefaults() Limits {
	return Limits{
		MaxEstimators: cmp.Or(l.MaxEstimators, DefaultMaxEstimators),
		MaxMemory:     cmp.Or(l.MaxMemory, DefaultMaxMemory),
		MaxWriters:    cmp.Or(l.MaxWriters, DefaultMaxWriters),
		MaxWatchers:   cmp.Or(l.MaxWatchers, DefaultMaxWatchers),
		HistoryMemory: cmp.Or(l.HistoryMemory, history.DefaultBytes),
	}
}

// retire gives back all that a shard holds, when it is thrown away.
func (s *shard) retire() {
	s.account.Close()
	s.tally.Close()
	for e := range s.withHistory {
		s.dropHistory(e)
	}
}

// charge brings the charge for an entry up to date.
func (s *shard) charge(e *entry) {
	size := e.Size()
	s.account.Charge(0, size-e.charged)
	e.charged = size
}

var errSalvaging = fault.ReadOnly.Errorf("the daemon was started with --salvage, and takes no writes")

// Writable says why writes are being refused, if they are.
func (e *Engine) Writable() error {
	if e.config.Salvage {
		return errSalvaging
	} else if err := e.checkLease(); err != nil || e.config.Store == nil {
		return err
	}
	err := e.config.Store.Writable()
	if full := err != nil; e.full.Load() != full && e.full.Swap(full) != full {
		e.config.Logger.Warn("the room for writes has changed", zap.Bool("refusing", full), zap.Error(err))
	}
	if err != nil {
		return fault.DiskFull.Errorf("%v; free some space, and send the request again", err)
	}
	return nil
}

// admit refuses a write that cannot be stored, and holds one up while the disk is far behind.
func (e *Engine) admit(ctx context.Context) error {
	if err := e.Writable(); err != nil || e.committer == nil {
		return err
	}
	return e.committer.Admit(ctx)
}
