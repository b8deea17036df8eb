package rpc

import (
	"context"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/watch"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/pause"
)

const (
	// maxBatchGetBytes bounds the reply that a short request can ask for.
	maxBatchGetBytes     = 32 << 20
	defaultWatchInterval = 100 * time.Millisecond
)

func (s *Service) estimate(name string) (*monrov1.Estimate, error) { return s.engine.Estimate(name, 0) }

// GetEstimate returns one estimate.
func (s *Service) GetEstimate(_ context.Context, req *monrov1.GetEstimateRequest) (*monrov1.Estimate, error) {
	if len(req.GetProbabilities()) == 0 {
		return s.estimate(req.GetName())
	}
	return s.engine.EstimateAt(req.GetName(), req.GetProbabilities())
}

// BatchGetEstimates returns several estimates, or fails if one is missing.
func (s *Service) BatchGetEstimates(_ context.Context, req *monrov1.BatchGetEstimatesRequest) (*monrov1.BatchGetEstimatesResponse, error) {
	return BatchGet(req, func(i int) (*monrov1.Estimate, error) { return s.estimate(req.GetNames()[i]) })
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
func (s *Service) GetHistory(_ context.Context, req *monrov1.GetHistoryRequest) (*monrov1.History, error) {
	return s.engine.History(req.GetName())
}

// Predict returns what a regression expects of some rows.
func (s *Service) Predict(_ context.Context, req *monrov1.PredictRequest) (*monrov1.PredictResponse, error) {
	predictions, err := s.engine.Predict(req.GetName(), req.GetFeatures(), maxPageSize)
	response := &monrov1.PredictResponse{}
	for _, p := range predictions {
		response.Predictions = append(response.Predictions, &monrov1.Prediction{Value: p.Value, Lower: p.Lower, Upper: p.Upper, TargetLower: p.TargetLower, TargetUpper: p.TargetUpper})
	}
	return response, err
}

// WatchEstimates sends the current estimates, and then those that change.
func (s *Service) WatchEstimates(req *monrov1.WatchEstimatesRequest, stream grpc.ServerStreamingServer[monrov1.WatchEstimatesResponse]) error {
	ctx, stop := s.UntilDrain(stream.Context())
	defer stop()
	return s.Watch(ctx, req, stream.Send)
}

// Watch is WatchEstimates, until ctx ends or send fails.
func (s *Service) Watch(ctx context.Context, req *monrov1.WatchEstimatesRequest, send func(*monrov1.WatchEstimatesResponse) error) error {
	interval := defaultWatchInterval
	if req.GetMinInterval() != nil {
		if interval = req.GetMinInterval().AsDuration(); interval < 0 {
			return fault.InvalidRequest.Errorf("min_interval is %v; want 0 or more", interval)
		}
	}
	w, err := s.engine.Watch(req.GetName(), req.GetPrefix())
	if err != nil {
		return err
	}
	defer w.Close()
	err = s.sendCurrent(ctx, req, send)
	for err == nil && pause.For(ctx, interval) {
		err = s.sendChanges(ctx, req, w, send)
	}
	if err != nil {
		return err
	}
	return fault.Ended(ctx)
}

func (s *Service) sendCurrent(ctx context.Context, req *monrov1.WatchEstimatesRequest, send func(*monrov1.WatchEstimatesResponse) error) error {
	if _, one := req.GetTarget().(*monrov1.WatchEstimatesRequest_Name); one {
		estimate, err := s.estimate(req.GetName())
		if err != nil {
			return err
		}
		return send(&monrov1.WatchEstimatesResponse{Estimates: []*monrov1.Estimate{estimate}})
	}
	next := &monrov1.ListEstimatesRequest{Prefix: req.GetPrefix(), PageSize: maxPageSize}
	for {
		page, err := s.ListEstimates(ctx, next)
		if err == nil {
			err = send(&monrov1.WatchEstimatesResponse{Estimates: page.GetEstimates()})
		}
		if next.PageToken = page.GetNextPageToken(); err != nil || next.PageToken == "" {
			return err
		}
	}
}

func (s *Service) sendChanges(ctx context.Context, req *monrov1.WatchEstimatesRequest, w *watch.Watcher, send func(*monrov1.WatchEstimatesResponse) error) error {
	names, overflow, err := w.Next(ctx)
	for used := 0; err == nil && len(names) > 0; names = names[used:] {
		var changes monrov1.WatchEstimatesResponse
		if changes.Estimates, changes.Deleted, used, err = fillPage(names, s.estimate); err == nil {
			err = send(&changes)
		}
	}
	if err == nil && overflow {
		return s.sendCurrent(ctx, req, send)
	}
	return err
}
