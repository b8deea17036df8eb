package rpc

import (
	"context"
	"errors"
	"io"
	"sync"

	"google.golang.org/grpc"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
)

// maxUnanswered is how many requests of a stream may wait for their commit. After
// that the stream is not read, and flow control slows the sender.
const maxUnanswered = 128

// A pipeline serves a stream of writes with two goroutines. One decodes and applies, and
// the other acknowledges, so that neither the network nor the disk waits for the other.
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
	q := &queue[Response]{answers: make(chan engine.Answer[*Response], maxUnanswered)}
	// A read cannot be interrupted, so the end of ctx does not wait for one.
	defer context.AfterFunc(ctx, func() { q.end(fault.Ended(ctx)) })()
	go func() { q.end(p.applyAll(ctx, q)) }()
	for answer := range q.answers {
		response, err := answer.Wait(p.stream.Context())
		if err == nil {
			err = p.stream.Send(response)
		}
		if err != nil {
			return err
		}
	}
	return q.last
}

// A queue has the answer to every request that has been applied.
type queue[Response any] struct {
	// mu is held from before a request is applied until its answer is queued.
	mu      sync.Mutex
	answers chan engine.Answer[*Response]
	ended   bool
	last    error
}

func (q *queue[Response]) end(err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.ended {
		q.ended, q.last = true, err
		close(q.answers)
	}
}

func (p pipeline[Request, Response]) applyAll(ctx context.Context, q *queue[Response]) (err error) {
	defer func() {
		// The guard, which outlives a handler's panic, cannot see this goroutine's.
		if cause := recover(); cause != nil {
			err = fault.Internal.Errorf("a fault in the daemon: %v", cause)
		}
	}()
	for req := new(Request); ; req = p.recycle(req) {
		if err := p.stream.RecvMsg(req); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := p.apply(ctx, req, q); err != nil {
			return err
		}
	}
}

func (p pipeline[Request, Response]) apply(ctx context.Context, req *Request, q *queue[Response]) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	if ctx.Err() != nil {
		return fault.Ended(ctx)
	}
	answer, err := p.submit(ctx, req)
	if refused, ok := errors.AsType[*fault.Error](err); ok && !refused.Reason.Retryable() {
		answer = answer.With(p.reject(req, &monrov1.Rejection{Reason: refused.Reason.API(), Message: refused.Message}))
	} else if err != nil {
		return err
	}
	select {
	case q.answers <- answer:
		return nil
	case <-p.stream.Context().Done():
		return fault.Ended(ctx)
	}
}
