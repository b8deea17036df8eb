// Package rpc serves the engine over gRPC. The engine's unary methods have the
// service's signatures, so what is written here is the streams.
package rpc

import (
	"context"
	"errors"
	"io"

	"google.golang.org/grpc"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
)

// maxUnanswered is how many batches of a stream may wait for their commit. After
// that the stream is not read, and flow control slows the sender.
const maxUnanswered = 128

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

// A reply waits until it is true, and then returns what to send.
type reply func(context.Context) (*monrov1.ObserveResponse, error)

// StreamObserve is a pipeline of three goroutines, which decode, apply and
// acknowledge, so that neither the network nor the disk waits for the other.
func (s *Service) StreamObserve(stream grpc.BidiStreamingServer[monrov1.ObserveRequest, monrov1.ObserveResponse]) error {
	ctx, stop := s.untilDrain(stream.Context())
	defer stop()
	replies := make(chan reply, maxUnanswered)
	var last error
	go func() {
		defer close(replies)
		last = s.apply(ctx, stream.Context().Done(), receive(ctx, stream.Recv), replies)
	}()
	for next := range replies {
		response, err := next(stream.Context())
		if err == nil {
			err = stream.Send(response)
		}
		if err != nil {
			return err
		}
	}
	return last
}

type received struct {
	req *monrov1.ObserveRequest
	err error
}

// receive reads the stream in a goroutine of its own, since a read cannot be interrupted.
func receive(ctx context.Context, recv func() (*monrov1.ObserveRequest, error)) <-chan received {
	requests := make(chan received)
	go func() {
		for {
			req, err := recv()
			select {
			case requests <- received{req, err}:
			case <-ctx.Done():
				return
			}
			if err != nil {
				return
			}
		}
	}()
	return requests
}

// apply submits batches until the stream ends, ctx ends or one fails in a way
// that calls for a resend. Every batch that it applies gets a reply, unless the
// stream is gone.
func (s *Service) apply(ctx context.Context, gone <-chan struct{}, requests <-chan received, replies chan<- reply) error {
	batches := s.NewStream()
	for {
		var in received
		select {
		case in = <-requests:
		case <-ctx.Done():
			return fault.Ended(ctx)
		}
		if errors.Is(in.err, io.EOF) {
			return nil
		}
		if in.err != nil {
			return in.err
		}
		answer, err := batches.Submit(ctx, in.req)
		next := answer.Wait
		if refused, ok := errors.AsType[*fault.Error](err); ok && !refused.Reason.Retryable() {
			next = rejection(in.req.GetSequence(), refused)
		} else if err != nil {
			return err
		}
		select {
		case replies <- next:
		case <-gone:
			return fault.Ended(ctx)
		}
	}
}

func rejection(sequence uint64, cause *fault.Error) reply {
	return func(context.Context) (*monrov1.ObserveResponse, error) {
		return &monrov1.ObserveResponse{Sequence: sequence, Rejection: &monrov1.Rejection{Reason: cause.Reason.API(), Message: cause.Message}}, nil
	}
}
