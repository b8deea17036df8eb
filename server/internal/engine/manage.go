package engine

import (
	"cmp"
	"context"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// Create makes an estimator, or finds that it exists with the same spec. A dry run only says what would happen.
func (e *Engine) Create(ctx context.Context, name string, spec *monrov1.Spec, dryRun bool) (result *monrov1.Estimator, err error) {
	if err := naming.Check(name); err != nil {
		return nil, err
	}
	fresh, err := e.newEntry(name, spec)
	if err != nil {
		return nil, err
	}
	err = e.Shards.write(ctx, name, func(s *shard) error {
		if existing := s.entries.get(name); existing != nil {
			if result = existing.Describe(); !proto.Equal(result.GetSpec(), fresh.Spec()) {
				return fault.SpecConflict.Errorf("%q exists as a %s with another spec; choose another name, or delete it first", name, existing.Kind())
			}
			return nil
		}
		if err := e.meter.CheckEstimator(fresh.Size()); err != nil {
			return err
		}
		if !dryRun {
			s.create(fresh, "")
		}
		result = fresh.Describe()
		return nil
	})
	return result, err
}

// Reset replaces an estimator by an empty one with the same spec. With an incarnation, it resets no other, and a repeat succeeds.
func (e *Engine) Reset(ctx context.Context, name string, incarnation *uint64) (result *monrov1.Estimator, err error) {
	err = e.Shards.write(ctx, name, withEntry(name, func(s *shard, old *entry) error {
		if incarnation != nil && *incarnation != 0 && *incarnation == old.Meta().Previous {
			result = old.Describe()
			return nil
		}
		if err := old.CheckIncarnation(incarnation); err != nil {
			return err
		}
		fresh, err := e.newEntry(old.Name(), old.Spec())
		if err != nil {
			return err
		}
		fresh.StartAfter(&old.Instance, s.nextIncarnation(), e.config.Now())
		s.put(fresh)
		s.backlog.SaveState(name, 0)
		result = fresh.Describe()
		return nil
	}))
	return result, err
}

// Delete removes an estimator, or with an incarnation only that one. It frees space, so a full disk is no obstacle.
func (e *Engine) Delete(ctx context.Context, name string, incarnation *uint64) error {
	if e.config.Salvage {
		return errSalvaging
	}
	pending, err := e.Shards.follow(name, withEntry(name, func(s *shard, old *entry) error {
		err := old.CheckIncarnation(incarnation)
		if err == nil {
			s.delete(old)
		}
		return err
	}))
	return cmp.Or(pending.Wait(ctx), err)
}

// SetFrozen holds a filter's weights still, or lets them adapt again.
func (e *Engine) SetFrozen(ctx context.Context, name string, frozen bool) (result *monrov1.Estimator, err error) {
	err = e.Shards.write(ctx, name, withEntry(name, func(s *shard, found *entry) error {
		if err := found.SetFrozen(frozen); err != nil {
			return err
		}
		s.changed(found)
		result = found.Describe()
		return nil
	}))
	return result, err
}

// Restore implements [transfer.Destination].
func (e *Engine) Restore(ctx context.Context, snapshot *monrov1.Snapshot) (*instance.Instance, error) {
	return e.config.Build.Restore(ctx, snapshot)
}

// CheckGrowth implements [transfer.Destination].
func (e *Engine) CheckGrowth(estimators int, bytes int64) error {
	return e.meter.CheckGrowth(estimators, bytes)
}

// CheckTemplates implements [transfer.Destination].
func (e *Engine) CheckTemplates(more uint32) error { return e.templates.Current().CheckGrowth(more) }

// CheckFreed implements [transfer.Destination].
func (e *Engine) CheckFreed(bytes int64) error { return e.meter.CheckFreed(bytes) }

// Install implements [transfer.Destination].
func (e *Engine) Install(ctx context.Context, fresh *instance.Instance, importedBy uint64, stateBytes int, allow func(*instance.Instance) (bool, error)) (commit.Pending, error) {
	return e.Shards.apply(ctx, fresh.Name(), func(s *shard) error {
		if allowed, err := allow(s.entries.get(fresh.Name()).instance()); !allowed || err != nil {
			return err
		}
		fresh.StartImported(s.nextIncarnation, importedBy, e.config.Now())
		e.quarantines.Keep(s.index, fresh)
		s.put(&entry{Instance: *fresh})
		s.backlog.SaveState(fresh.Name(), stateBytes)
		return nil
	})
}
