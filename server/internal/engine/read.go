package engine

import (
	"context"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/catalog"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/usage"
	"github.com/monro/monro/server/internal/engine/watch"
)

// view returns what show makes of an estimator, under its shard's lock.
func view[T any](e *Engine, name string, show func(*shard, *entry) (T, error)) (result T, err error) {
	err = e.Shards.read(name, withEntry(name, func(s *shard, found *entry) (err error) {
		result, err = show(s, found)
		return err
	}))
	return result, err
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

// Describe returns an estimator's spec and identity.
func (e *Engine) Describe(name string) (*monrov1.Estimator, error) {
	return view(e, name, func(s *shard, found *entry) (*monrov1.Estimator, error) {
		s.expireTrials(found)
		return found.Describe(), nil
	})
}

// DescribeInto is Describe, if the draft admits it.
func (e *Engine) DescribeInto(draft *usage.Draft, name string) (*monrov1.Estimator, error) {
	return view(e, name, func(s *shard, found *entry) (*monrov1.Estimator, error) {
		if err := draft.Admit(found.DescriptionBytes()); err != nil {
			return nil, err
		}
		s.expireTrials(found)
		return found.Describe(), nil
	})
}

// Estimate returns the present estimate if the draft admits it, with at most maxComponents unless that is 0.
func (e *Engine) Estimate(draft *usage.Draft, name string, maxComponents uint32) (*monrov1.Estimate, error) {
	return view(e, name, func(s *shard, found *entry) (*monrov1.Estimate, error) {
		if err := draft.Admit(found.EstimateBytes()); err != nil {
			return nil, err
		}
		s.expireTrials(found)
		s.awaitSilence(found)
		return found.Estimate(s, maxComponents), nil
	})
}

// EstimateAt returns a sensor's or a quantile's estimate at any probabilities.
func (e *Engine) EstimateAt(name string, probabilities []float64) (*monrov1.Estimate, error) {
	return view(e, name, func(s *shard, found *entry) (*monrov1.Estimate, error) { return found.EstimateAt(s, probabilities) })
}

// History returns some past estimates.
func (e *Engine) History(name string) (*monrov1.History, error) {
	return view(e, name, func(s *shard, found *entry) (*monrov1.History, error) { return s.histories.view(found, s), nil })
}

// Predict returns what a regression expects of up to maxRows rows of features.
func (e *Engine) Predict(name string, features []float64, maxRows int) ([]estimator.Prediction, error) {
	return view(e, name, func(_ *shard, found *entry) ([]estimator.Prediction, error) { return found.Predict(features, maxRows) })
}

// Watch is [watch.Hub.Watch].
func (e *Engine) Watch(name, prefix string) (*watch.Watcher, error) {
	return e.watchers.Watch(name, prefix)
}

// Inspect implements [transfer.Source].
func (e *Engine) Inspect(name string, visit func(*instance.Instance) error) (commit.Pending, error) {
	return e.Shards.follow(name, func(s *shard) error { return visit(s.entries.get(name).instance()) })
}

// Names implements [transfer.Source].
func (e *Engine) Names(ctx context.Context, prefix, from string, limit int) ([]string, error) {
	return e.ChooseNames(ctx, prefix, from, limit, nil)
}

// ChooseNames is Names for what choose lists each name as; see [catalog.Page].
func (e *Engine) ChooseNames(ctx context.Context, prefix, from string, limit int, choose func(name string) string) ([]string, error) {
	page := catalog.Page{Prefix: prefix, From: from, Limit: limit, Choose: choose}
	err := e.Shards.eachOf(ctx, func(s *shard) { page.Merge(s.entries.names) })
	return page.Names, err
}
