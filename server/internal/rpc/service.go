// Package rpc serves an engine over gRPC: it turns requests into calls, and results into replies.
package rpc

import (
	"context"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/emptypb"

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
	*Drainer
	engine *engine.Engine
}

// New returns a service.
func New(e *engine.Engine) *Service { return &Service{engine: e, Drainer: NewDrainer()} }

// Writable implements [API].
func (s *Service) Writable() error { return s.engine.Writable() }

// GetCluster returns one without nodes.
func (*Service) GetCluster(context.Context, *monrov1.GetClusterRequest) (*monrov1.Cluster, error) {
	return &monrov1.Cluster{}, nil
}

// CreateEstimator creates an estimator, or finds that it exists with the same spec.
func (s *Service) CreateEstimator(ctx context.Context, req *monrov1.CreateEstimatorRequest) (*monrov1.Estimator, error) {
	return s.engine.Create(ctx, req.GetName(), req.GetSpec(), req.GetValidateOnly())
}

// GetEstimator returns an estimator's spec and identity.
func (s *Service) GetEstimator(_ context.Context, req *monrov1.GetEstimatorRequest) (*monrov1.Estimator, error) {
	return s.engine.Describe(req.GetName())
}

// ResetEstimator replaces an estimator by an empty one with the same spec.
func (s *Service) ResetEstimator(ctx context.Context, req *monrov1.ResetEstimatorRequest) (*monrov1.Estimator, error) {
	return s.engine.Reset(ctx, req.GetName(), req.Incarnation)
}

// DeleteEstimator removes an estimator.
func (s *Service) DeleteEstimator(ctx context.Context, req *monrov1.DeleteEstimatorRequest) (*emptypb.Empty, error) {
	return &emptypb.Empty{}, s.engine.Delete(ctx, req.GetName(), req.Incarnation)
}

// FreezeEstimator holds a filter's weights still.
func (s *Service) FreezeEstimator(ctx context.Context, req *monrov1.FreezeEstimatorRequest) (*monrov1.Estimator, error) {
	return s.engine.SetFrozen(ctx, req.GetName(), true)
}

// ResumeEstimator lets a filter adapt again.
func (s *Service) ResumeEstimator(ctx context.Context, req *monrov1.ResumeEstimatorRequest) (*monrov1.Estimator, error) {
	return s.engine.SetFrozen(ctx, req.GetName(), false)
}

// ExportEstimators sends snapshots in order of name.
func (s *Service) ExportEstimators(req *monrov1.ExportEstimatorsRequest, stream grpc.ServerStreamingServer[monrov1.ExportEstimatorsResponse]) error {
	ctx, stop := s.UntilDrain(stream.Context())
	defer stop()
	return transfer.Export(ctx, s.engine, req, stream.Send)
}

// ImportEstimators checks a whole batch of snapshots, and then writes it.
func (s *Service) ImportEstimators(ctx context.Context, req *monrov1.ImportEstimatorsRequest) (*monrov1.ImportEstimatorsResponse, error) {
	return transfer.Import(ctx, s.engine, req)
}
