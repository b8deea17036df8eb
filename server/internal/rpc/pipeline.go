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

// maxUnanswered is how many requests of a stream may wait for their commit. After
// that the stream is not read, and flow control slows the sender.
const maxUnanswered = 128

// A pipeline serves a stream of writes with three goroutines, which decode, apply
// and acknowledge, so that neither the network nor the disk waits for the other.
type pipeline[Request, Response any] struct {
	stream grpc.BidiStreamingServer[Request, Response]
	submit func(context.Context, *Request) (engine.Answer[*Response], error)
	// recycle returns a request to decode into, given one that is done with.
	recycle func(*Request) *Request
	// reject answers a request that was turned down, so that the stream goes on.
	reject func(*Request, *monrov1.Rejection) *Response
}

// run serves until the stream ends, ctx ends or a request fails in a way that calls for a resend.
func (p pipeline[Request, Response]) run(ctx context.Context) error {
	answers := make(chan engine.Answer[*Response], maxUnanswered)
	var last error
	go func() {
		defer close(answers)
		defer func() {
			// The guard, which outlives a handler's panic, cannot see this goroutine's.
			if cause := recover(); cause != nil {
				last = fault.Internal.Errorf("a fault in the daemon: %v", cause)
			}
		}()
		last = p.apply(ctx, answers)
	}()
	for answer := range answers {
		response, err := answer.Wait(p.stream.Context())
		if err == nil {
			err = p.stream.Send(response)
		}
		if err != nil {
			return err
		}
	}
	return last
}

type received[Request any] struct {
	req *Request
	err error
}

// receive reads the stream in a goroutine of its own, since a read cannot be interrupted.
func (p pipeline[Request, Response]) receive(ctx context.Context) <-chan received[Request] {
	requests := make(chan received[Request])
	go func() {
		// Once a request has been taken, the one before it is done with, and its memory can serve again.
		for req, before := new(Request), new(Request); ; req, before = p.recycle(before), req {
			err := p.stream.RecvMsg(req)
			select {
			case requests <- received[Request]{req, err}:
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

// apply submits requests. Every one that it applies gets an answer, unless the stream is gone.
func (p pipeline[Request, Response]) apply(ctx context.Context, answers chan<- engine.Answer[*Response]) error {
	for requests := p.receive(ctx); ; {
		var in received[Request]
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
		answer, err := p.submit(ctx, in.req)
		if refused, ok := errors.AsType[*fault.Error](err); ok && !refused.Reason.Retryable() {
			answer = answer.With(p.reject(in.req, &monrov1.Rejection{Reason: refused.Reason.API(), Message: refused.Message}))
		} else if err != nil {
			return err
		}
		select {
		case answers <- answer:
		case <-p.stream.Context().Done():
			return fault.Ended(ctx)
		}
	}
}
