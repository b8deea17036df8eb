package engine

import (
	"context"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

// maxBatchGetBytes bounds the reply that a short request can ask for.
const maxBatchGetBytes = 32 << 20

// view returns what show makes of an estimator, under its shard's lock.
func view[T any](e *Engine, name string, show func(*shard, *entry) T) (result T, err error) {
	err = e.Shards.read(name, withEntry(name, func(s *shard, found *entry) error {
		s.expireTrials(found)
		result = show(s, found)
		return nil
	}))
	return result, err
}

func describe(_ *shard, e *entry) *monrov1.Estimator { return e.Describe() }

// GetEstimator returns an estimator's spec and identity.
func (e *Engine) GetEstimator(_ context.Context, req *monrov1.GetEstimatorRequest) (*monrov1.Estimator, error) {
	return view(e, req.GetName(), describe)
}

// GetEstimate returns one estimate.
func (e *Engine) GetEstimate(_ context.Context, req *monrov1.GetEstimateRequest) (result *monrov1.Estimate, err error) {
	if len(req.GetProbabilities()) == 0 {
		return view(e, req.GetName(), (*shard).estimate)
	}
	err = e.Shards.read(req.GetName(), withEntry(req.GetName(), func(s *shard, found *entry) error {
		result, err = found.EstimateAt(s, req.GetProbabilities())
		return err
	}))
	return result, err
}

// BatchGetEstimates returns several estimates, or fails if one is missing.
func (e *Engine) BatchGetEstimates(_ context.Context, req *monrov1.BatchGetEstimatesRequest) (*monrov1.BatchGetEstimatesResponse, error) {
	return BatchGet(req, func(i int) (*monrov1.Estimate, error) { return view(e, req.GetNames()[i], (*shard).estimate) })
}

// BatchGet holds a batch get to its limits, and has get fetch the estimate of each name in turn.
func BatchGet(req *monrov1.BatchGetEstimatesRequest, get func(i int) (*monrov1.Estimate, error)) (*monrov1.BatchGetEstimatesResponse, error) {
	if len(req.GetNames()) > maxPageSize {
		return nil, fault.InvalidRequest.Errorf("names has %d entries; want at most %d", len(req.GetNames()), maxPageSize)
	}
	result, size := &monrov1.BatchGetEstimatesResponse{}, 0
	for i := range req.GetNames() {
		estimate, err := get(i)
		if err != nil {
			return nil, err
		}
		if size += proto.Size(estimate); size > maxBatchGetBytes {
			return nil, fault.InvalidRequest.Errorf("these estimates take more than %d MiB; ask for fewer at once", maxBatchGetBytes>>20)
		}
		result.Estimates = append(result.Estimates, estimate)
	}
	return result, nil
}

// GetHistory returns some past estimates.
func (e *Engine) GetHistory(_ context.Context, req *monrov1.GetHistoryRequest) (result *monrov1.History, err error) {
	err = e.Shards.read(req.GetName(), withEntry(req.GetName(), func(s *shard, found *entry) error {
		result = s.histories.view(found, s)
		return nil
	}))
	return result, err
}

func (s *shard) estimate(e *entry) *monrov1.Estimate { return e.Estimate(s, 0) }
