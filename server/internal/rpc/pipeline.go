package rpc

import (
	"context"
	"errors"
	"io"
	"sync"

	"google.golang.org/grpc"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/fault"
)

// maxUnanswered is how many requests of a stream may wait for their commit. After
// that the stream is not read, and flow control slows the sender.
const maxUnanswered = 128

// A Pipeline serves a stream of writes with two goroutines. One decodes and applies, and
// the other acknowledges, so that neither the network nor the disk waits for the other.
type Pipeline[Request, Response any] struct {
	Stream grpc.BidiStreamingServer[Request, Response]
	Submit Submit[Request, Response]
	// Reject answers a request that was turned down, so that the stream goes on.
	Reject func(*Request, *monrov1.Rejection) *Response
	// Reusable, if set, says whether a request that is done with can be decoded into.
	Reusable func(*Request) bool
}

// A Submit applies the requests of one stream, in order, and keeps none of their memory.
type Submit[Request, Response any] func(context.Context, *Request) (commit.Answer[*Response], error)

// Run serves until the stream ends, ctx ends or a request fails in a way that calls for a resend.
func (p Pipeline[Request, Response]) Run(ctx context.Context) error {
	q := &queue[Response]{answers: make(chan commit.Answer[*Response], maxUnanswered)}
	// A read cannot be interrupted, so the end of ctx does not wait for one.
	defer context.AfterFunc(ctx, func() { q.end(fault.Ended(ctx)) })()
	go func() { q.end(p.applyAll(ctx, q)) }()
	for answer := range q.answers {
		response, err := answer.Wait(p.Stream.Context())
		if err == nil {
			err = p.Stream.Send(response)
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
	answers chan commit.Answer[*Response]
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

func (p Pipeline[Request, Response]) applyAll(ctx context.Context, q *queue[Response]) (err error) {
	defer func() {
		// The guard, which outlives a handler's panic, cannot see this goroutine's.
		if cause := recover(); cause != nil {
			err = fault.Internal.Errorf("a fault in the daemon: %v", cause)
		}
	}()
	for req := new(Request); ; req = p.recycle(req) {
		if err := p.Stream.RecvMsg(req); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := p.apply(ctx, req, q); err != nil {
			return err
		}
	}
}

func (p Pipeline[Request, Response]) apply(ctx context.Context, req *Request, q *queue[Response]) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	if ctx.Err() != nil {
		return fault.Ended(ctx)
	}
	answer, err := p.Submit(ctx, req)
	if refused, ok := errors.AsType[*fault.Error](err); ok && !refused.Reason.Retryable() {
		answer = answer.With(p.Reject(req, &monrov1.Rejection{Reason: refused.Reason.API(), Message: refused.Message}))
	} else if err != nil {
		return err
	}
	select {
	case q.answers <- answer:
		return nil
	case <-p.Stream.Context().Done():
		return fault.Ended(ctx)
	}
}

func (p Pipeline[Request, Response]) recycle(req *Request) *Request {
	if p.Reusable != nil && p.Reusable(req) {
		return req
	}
	return new(Request)
}
