package engine

import (
	"context"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/transfer"
)

// Restore implements [transfer.Destination].
func (e *Engine) Restore(ctx context.Context, snapshot *monrov1.Snapshot) (*instance.Instance, error) {
	return e.config.Build.Restore(ctx, snapshot)
}

// CheckGrowth implements [transfer.Destination].
func (e *Engine) CheckGrowth(estimators int, bytes int64) error {
	return e.meter.CheckGrowth(estimators, bytes)
}

// Install implements [transfer.Destination].
func (e *Engine) Install(ctx context.Context, fresh *instance.Instance, importedBy uint64, stateBytes int, allow func(*instance.Instance) (bool, error)) (commit.Pending, error) {
	return e.Shards.apply(ctx, fresh.Name(), func(s *shard) error {
		if allowed, err := allow(s.entries.get(fresh.Name()).instance()); !allowed || err != nil {
			return err
		}
		fresh.StartImported(s.nextIncarnation, importedBy, e.config.Now())
		e.quarantines.keep(s.index, fresh)
		s.put(&entry{Instance: *fresh})
		s.backlog.SaveState(fresh.Name(), stateBytes)
		return nil
	})
}

// Inspect implements [transfer.Source].
func (e *Engine) Inspect(name string, visit func(*instance.Instance) error) (commit.Pending, error) {
	return e.Shards.follow(name, func(s *shard) error { return visit(s.entries.get(name).instance()) })
}

// Names implements [transfer.Source].
func (e *Engine) Names(ctx context.Context, prefix, from string, limit int) ([]string, error) {
	return e.firstNames(ctx, prefix, from, limit, everyName)
}

// ImportEstimators checks a whole batch of snapshots, and then writes it.
func (e *Engine) ImportEstimators(ctx context.Context, req *monrov1.ImportEstimatorsRequest) (*monrov1.ImportEstimatorsResponse, error) {
	return transfer.Import(ctx, e, req)
}
