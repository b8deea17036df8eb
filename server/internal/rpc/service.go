// Package rpc serves the engine over gRPC. The engine's unary methods have the
// service's signatures, so what is written here is the streams.
package rpc

import (
	"context"

	"google.golang.org/grpc"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
)

var errDraining = fault.Unavailable.Errorf("the daemon is stopping; connect again, and resend what was not acknowledged")

// Service is the EstimatorService.
type Service struct {
	monrov1.UnsafeEstimatorServiceServer // so that a missing method does not compile
	*engine.Engine

	draining context.Context
	// Drain ends every stream, now and later, once it has answered what it has applied.
	Drain context.CancelFunc
}

// New returns a service.
func New(e *engine.Engine) *Service {
	s := &Service{Engine: e}
	s.draining, s.Drain = context.WithCancel(context.Background())
	return s
}

// untilDrain returns a context that also ends when the service drains.
func (s *Service) untilDrain(parent context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(parent)
	unlink := context.AfterFunc(s.draining, func() { cancel(errDraining) })
	return ctx, func() {
		unlink()
		cancel(nil)
	}
}

// WatchEstimates implements the service.
func (s *Service) WatchEstimates(req *monrov1.WatchEstimatesRequest, stream grpc.ServerStreamingServer[monrov1.WatchEstimatesResponse]) error {
	ctx, stop := s.untilDrain(stream.Context())
	defer stop()
	return s.Watch(ctx, req, stream.Send)
}

// ExportEstimators implements the service.
func (s *Service) ExportEstimators(req *monrov1.ExportEstimatorsRequest, stream grpc.ServerStreamingServer[monrov1.ExportEstimatorsResponse]) error {
	ctx, stop := s.untilDrain(stream.Context())
	defer stop()
	return s.Export(ctx, req, stream.Send)
}

// StreamObserve implements the service.
func (s *Service) StreamObserve(stream grpc.BidiStreamingServer[monrov1.ObserveRequest, monrov1.ObserveResponse]) error {
	ctx, stop := s.untilDrain(stream.Context())
	defer stop()
	reject := func(req *monrov1.ObserveRequest, why *monrov1.Rejection) *monrov1.ObserveResponse {
		return &monrov1.ObserveResponse{Sequence: req.GetSequence(), Rejection: why}
	}
	return pipeline[monrov1.ObserveRequest, monrov1.ObserveResponse]{stream, s.NewStream().Submit, recycleBatch, reject}.run(ctx)
}

// recycleBatch keeps only small ones, since what an idle stream holds is not charged to anything.
func recycleBatch(req *monrov1.ObserveRequest) *monrov1.ObserveRequest {
	const keptEntries = 8192
	if 2*cap(req.Names)+cap(req.Values)+cap(req.Times)+cap(req.Counts)+cap(req.Widths) > keptEntries {
		return &monrov1.ObserveRequest{}
	}
	clear(req.Names)
	return req
}

// StreamFilter implements the service.
func (s *Service) StreamFilter(stream grpc.BidiStreamingServer[monrov1.FilterRequest, monrov1.FilterResponse]) error {
	ctx, stop := s.untilDrain(stream.Context())
	defer stop()
	reject := func(req *monrov1.FilterRequest, why *monrov1.Rejection) *monrov1.FilterResponse {
		return &monrov1.FilterResponse{Sequence: req.GetSequence(), Rejection: why}
	}
	fresh := func(*monrov1.FilterRequest) *monrov1.FilterRequest { return &monrov1.FilterRequest{} }
	return pipeline[monrov1.FilterRequest, monrov1.FilterResponse]{stream, s.NewStream().SubmitFilter, fresh, reject}.run(ctx)
}
