// Package rpc serves the engine over gRPC. The engine's unary methods have the
// service's signatures, so what is written here is the streams.
package rpc

import (
	"context"

	"google.golang.org/grpc"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/engine/transfer"
)

// An API is what a daemon serves: its own engine, or a cluster.
type API interface {
	monrov1.EstimatorServiceServer
	// Writable says why writes are being refused, if they are.
	Writable() error
	Drain()
}

// Service is the API of one engine.
type Service struct {
	monrov1.UnsafeEstimatorServiceServer // so that a missing method does not compile
	*engine.Engine
	*Drainer
}

// New returns a service.
func New(e *engine.Engine) *Service { return &Service{Engine: e, Drainer: NewDrainer()} }

// GetCluster implements the service.
func (*Service) GetCluster(context.Context, *monrov1.GetClusterRequest) (*monrov1.Cluster, error) {
	return &monrov1.Cluster{}, nil
}

// WatchEstimates implements the service.
func (s *Service) WatchEstimates(req *monrov1.WatchEstimatesRequest, stream grpc.ServerStreamingServer[monrov1.WatchEstimatesResponse]) error {
	ctx, stop := s.UntilDrain(stream.Context())
	defer stop()
	return s.Watch(ctx, req, stream.Send)
}

// ExportEstimators implements the service.
func (s *Service) ExportEstimators(req *monrov1.ExportEstimatorsRequest, stream grpc.ServerStreamingServer[monrov1.ExportEstimatorsResponse]) error {
	ctx, stop := s.UntilDrain(stream.Context())
	defer stop()
	return transfer.Export(ctx, s.Engine, req, stream.Send)
}

// StreamObserve implements the service.
func (s *Service) StreamObserve(stream grpc.BidiStreamingServer[monrov1.ObserveRequest, monrov1.ObserveResponse]) error {
	return s.ServeObserve(stream, s.NewStream().Submit)
}

// StreamFilter implements the service.
func (s *Service) StreamFilter(stream grpc.BidiStreamingServer[monrov1.FilterRequest, monrov1.FilterResponse]) error {
	return s.ServeFilter(stream, s.NewStream().SubmitFilter)
}
