package engine

import (
	"cmp"
	"context"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// CreateEstimator creates an estimator, or finds that it exists with the same spec.
func (e *Engine) CreateEstimator(ctx context.Context, req *monrov1.CreateEstimatorRequest) (result *monrov1.Estimator, err error) {
	if err := naming.Check(req.GetName()); err != nil {
		return nil, err
	}
	fresh, err := e.newEntry(req.GetName(), req.GetSpec())
	if err != nil {
		return nil, err
	}
	err = e.Shards.write(ctx, req.GetName(), func(s *shard) error {
		if existing := s.entries.get(req.GetName()); existing != nil {
			if result = existing.Describe(); !proto.Equal(result.GetSpec(), fresh.Spec()) {
				return fault.SpecConflict.Errorf("%q exists as a %s with another spec; choose another name, or delete it first", existing.Name(), existing.Kind())
			}
			return nil
		}
		if err := e.meter.CheckEstimator(fresh.Size()); err != nil {
			return err
		}
		if !req.GetValidateOnly() {
			s.create(fresh, "")
		}
		result = fresh.Describe()
		return nil
	})
	return result, err
}

// ResetEstimator replaces an estimator by an empty one with the same spec.
func (e *Engine) ResetEstimator(ctx context.Context, req *monrov1.ResetEstimatorRequest) (result *monrov1.Estimator, err error) {
	err = e.writeEntry(ctx, req.GetName(), func(s *shard, old *entry) error {
		if old.Meta().Previous != 0 && req.GetIncarnation() == old.Meta().Previous {
			result = old.Describe()
			return nil
		}
		if err := old.CheckIncarnation(req.Incarnation); err != nil {
			return err
		}
		fresh, err := e.newEntry(old.Name(), old.Spec())
		if err != nil {
			return err
		}
		fresh.StartAfter(&old.Instance, s.nextIncarnation(), e.config.Now())
		s.put(fresh)
		s.backlog.SaveState(fresh.Name(), 0)
		result = fresh.Describe()
		return nil
	})
	return result, err
}

// DeleteEstimator removes an estimator.
func (e *Engine) DeleteEstimator(ctx context.Context, req *monrov1.DeleteEstimatorRequest) (*emptypb.Empty, error) {
	if e.config.Salvage { // a full disk is no obstacle, since this frees space
		return nil, errSalvaging
	}
	pending, err := e.Shards.follow(req.GetName(), withEntry(req.GetName(), func(s *shard, old *entry) error {
		if err := old.CheckIncarnation(req.Incarnation); err != nil {
			return err
		}
		s.delete(old)
		return nil
	}))
	return &emptypb.Empty{}, cmp.Or(pending.Wait(ctx), err)
}

// writeEntry is write for an estimator that must exist.
func (e *Engine) writeEntry(ctx context.Context, name string, visit func(*shard, *entry) error) error {
	return e.Shards.write(ctx, name, withEntry(name, visit))
}

func withEntry(name string, visit func(*shard, *entry) error) func(*shard) error {
	return func(s *shard) error {
		found, err := s.find(name)
		if err != nil {
			return err
		}
		return visit(s, found)
	}
}
