package rpc

import (
	"context"
	"time"

	"google.golang.org/grpc"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/usage"
	"github.com/monro/monro/server/internal/engine/watch"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
	"github.com/monro/monro/server/internal/pause"
)

const defaultWatchInterval = 100 * time.Millisecond

func (s *Service) estimate(draft *usage.Draft, name string) (*monrov1.Estimate, error) {
	return s.engine.Estimate(draft, name, 0)
}

// GetEstimate returns one estimate.
func (s *Service) GetEstimate(ctx context.Context, req *monrov1.GetEstimateRequest) (*monrov1.Estimate, error) {
	if len(req.GetProbabilities()) == 0 {
		return insist(ctx, usage.NewDraft(ctx), req.GetName(), s.estimate)
	}
	return s.engine.EstimateAt(req.GetName(), req.GetProbabilities())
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
		return s.sendEstimates(ctx, []string{req.GetName()}, func(current *monrov1.WatchEstimatesResponse) error {
			if len(current.GetEstimates()) == 0 {
				return naming.NotFound(req.GetName())
			}
			return send(current)
		})
	}
	for next := (&monrov1.ListEstimatesRequest{Prefix: req.GetPrefix(), PageSize: maxPageSize}); ; {
		names, size, err := s.page(ctx, next, maxPageSize, nil)
		if err == nil {
			err = s.sendEstimates(ctx, names[:size], func(current *monrov1.WatchEstimatesResponse) error {
				current.Deleted = nil // they will come as changes
				return send(current)
			})
		}
		if next.PageToken = PageToken(names[size:]); err != nil || next.PageToken == "" {
			return err
		}
	}
}

func (s *Service) sendChanges(ctx context.Context, req *monrov1.WatchEstimatesRequest, w *watch.Watcher, send func(*monrov1.WatchEstimatesResponse) error) error {
	names, overflow, err := w.Next(ctx)
	if err == nil {
		err = s.sendEstimates(ctx, names, send)
	}
	if err == nil && overflow {
		return s.sendCurrent(ctx, req, send)
	}
	return err
}

// sendEstimates sends at least one message, and builds each only when the client is ready for it.
func (s *Service) sendEstimates(ctx context.Context, names []string, send func(*monrov1.WatchEstimatesResponse) error) error {
	for draft := usage.NewDraft(ctx); ; {
		if err := usage.RoomOf(ctx).AwaitClient(ctx); err != nil {
			return err
		}
		estimates, missing, used, err := fillPage(ctx, draft, names[:min(len(names), maxPageSize)], maxPageSize, s.estimate)
		if err == nil {
			err = send(&monrov1.WatchEstimatesResponse{Estimates: estimates, Deleted: missing})
		}
		draft.Discard()
		if names = names[used:]; err != nil || len(names) == 0 {
			return err
		}
	}
}
