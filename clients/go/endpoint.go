package monro

import (
	"context"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// An endpoint is the connection to one of several addresses. Its calls can be ended all at once.
type endpoint struct {
	address string
	conn    *grpc.ClientConn
	// failed is told of each failure that another node might not have.
	failed func()

	mu sync.Mutex
	// trusted ends when the calls now under way are abandoned. It is made on demand.
	trusted  context.Context
	distrust context.CancelFunc
}

// abandon ends the calls under way, with an error that has them tried again.
func (e *endpoint) abandon() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.trusted != nil {
		e.distrust()
		e.trusted = nil
	}
}

// begin returns the context for a call, and a function through which to pass its outcome.
func (e *endpoint) begin(caller context.Context) (_ context.Context, end func(error) error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.trusted == nil {
		e.trusted, e.distrust = context.WithCancel(context.Background())
	}
	trusted := e.trusted
	ctx, cancel := context.WithCancel(caller)
	unhook := context.AfterFunc(trusted, cancel)
	return ctx, func(err error) error {
		unhook()
		cancel()
		switch code := status.Code(err); {
		case code == codes.Canceled && trusted.Err() != nil:
			return status.Errorf(codes.Unavailable, "the node at %s has stopped answering", e.address)
		case code == codes.Unavailable:
			e.failed()
		}
		return err
	}
}

// Invoke implements [grpc.ClientConnInterface].
func (e *endpoint) Invoke(ctx context.Context, method string, request, response any, options ...grpc.CallOption) error {
	ctx, end := e.begin(ctx)
	return end(e.conn.Invoke(ctx, method, request, response, options...))
}

// NewStream implements [grpc.ClientConnInterface].
func (e *endpoint) NewStream(ctx context.Context, desc *grpc.StreamDesc, method string, options ...grpc.CallOption) (grpc.ClientStream, error) {
	ctx, end := e.begin(ctx)
	stream, err := e.conn.NewStream(ctx, desc, method, options...)
	if err != nil {
		return nil, end(err)
	}
	// A stream may be left by its context, without being read to its end.
	context.AfterFunc(ctx, func() { _ = end(nil) })
	return endpointStream{stream, end}, nil
}

type endpointStream struct {
	grpc.ClientStream
	end func(error) error
}

func (s endpointStream) RecvMsg(message any) error {
	if err := s.ClientStream.RecvMsg(message); err != nil {
		return s.end(err)
	}
	return nil
}
