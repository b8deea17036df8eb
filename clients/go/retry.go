package monro

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
)

const (
	firstPause   = 25 * time.Millisecond
	longestPause = time.Second
)

// errRetryLimit is the cause of a context that the retry limit has ended.
var errRetryLimit = errors.New("retry limit")

// call makes a unary call until it has an answer. The request must be safe to repeat.
func call[Request, Response any](
	ctx context.Context, c *Client,
	method func(context.Context, Request, ...grpc.CallOption) (*Response, error), request Request,
) (*Response, error) {
	ctx, cancel := c.bind(ctx)
	defer cancel(nil)
	// Not a deadline, which the daemon would be told of and might be the first to report.
	limit := time.AfterFunc(c.retryLimit, func() { cancel(errRetryLimit) })
	defer limit.Stop()

	var pause pauser
	var last *Error
	for started := time.Now(); ; {
		var daemon peer.Peer
		response, err := method(ctx, request, grpc.Peer(&daemon))
		if daemon.Addr != nil {
			c.reached.Store(true)
		}
		if err == nil {
			return response, nil
		}
		if c.over(ctx) {
			return nil, c.stopped(context.Cause(ctx), last)
		}
		if last = fromStatus(err); !retryable(last) {
			return nil, last
		}
		if !c.reached.Load() {
			return nil, c.unreachable(last)
		}
		if pause.wait(ctx); age(started) >= c.retryLimit {
			cancel(errRetryLimit)
		}
	}
}

// bind returns a context that also ends when the client is closed.
func (c *Client) bind(ctx context.Context) (context.Context, context.CancelCauseFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	if c.life.Err() != nil {
		cancel(ErrClosed)
	}
	stop := context.AfterFunc(c.life, func() { cancel(ErrClosed) })
	return ctx, func(cause error) {
		stop()
		cancel(cause)
	}
}

// over reports whether a bound context has ended. gRPC can learn of a deadline or
// of a closed client just before the context does, and would then word the error its own way.
func (c *Client) over(ctx context.Context) bool {
	if deadline, ok := ctx.Deadline(); ok && time.Until(deadline) <= 0 || c.life.Err() != nil {
		<-ctx.Done()
	}
	return ctx.Err() != nil
}

// untilHopeless returns a context that also ends, with [ErrUnreachable], if the
// daemon has still never been reached after the time that a connection may take.
func (c *Client) untilHopeless(ctx context.Context) (context.Context, func()) {
	if c.reached.Load() {
		return ctx, func() {}
	}
	ctx, cancel := context.WithCancelCause(ctx)
	patience := time.AfterFunc(connectTimeout, func() {
		if !c.reached.Load() {
			cancel(ErrUnreachable)
		}
	})
	return ctx, func() {
		patience.Stop()
		cancel(nil)
	}
}

// retryable reports whether the same request may yet succeed. The caller's
// context is live, so a cancellation is that of a daemon on its way down.
func retryable(err *Error) bool {
	return slices.Contains([]Reason{ErrUnavailable, errTooManyWriters, errOverloaded, errDiskFull}, err.Reason) || err.status.Code() == codes.Canceled
}

// stopped explains why the client gave up waiting. The last failure may be nil.
func (c *Client) stopped(cause error, last *Error) error {
	switch limit := errors.Is(cause, errRetryLimit); {
	case errors.Is(cause, ErrUnreachable), limit && !c.reached.Load():
		return c.unreachable(last)
	case limit:
		return errorf(ErrUnavailable, "gave up on the daemon at %s after %v: %s", c.address, c.retryLimit, brief(last))
	case last != nil:
		return fmt.Errorf("%w, while retrying: %s", cause, brief(last))
	}
	return cause
}

func (c *Client) unreachable(last *Error) error {
	advice, cause := c.diagnose(last)
	return fmt.Errorf("%w at %s (%w): %s", ErrUnreachable, c.address, cause, advice)
}

// brief takes gRPC's wrapping off the cause of a failed connection.
func brief(err *Error) string {
	switch {
	case err == nil:
		return "no answer"
	case strings.Contains(err.Message, "tls: "):
		return strings.Trim(err.Message[strings.LastIndex(err.Message, "tls: ")+len("tls: "):], `"`)
	case strings.Contains(err.Message, "server preface"):
		return "no gRPC handshake"
	case strings.Contains(err.Message, "Error while dialing"):
		return strings.Trim(err.Message[strings.LastIndex(err.Message, ":")+1:], ` "`)
	}
	return err.Message
}

// age is the time since t by whichever clock has run further: the monotonic
// clock stands still while the machine sleeps, and the wall clock can be set back.
func age(t time.Time) time.Duration {
	now := time.Now()
	return max(now.Sub(t), now.Round(0).Sub(t.Round(0)))
}

// A pauser spaces out attempts: exponentially, and with jitter so that clients
// do not come back all at once. The zero value starts with a short pause.
type pauser struct{ ceiling time.Duration }

// wait pauses, unless ctx ends first.
func (p *pauser) wait(ctx context.Context) {
	p.ceiling = min(max(2*p.ceiling, firstPause), longestPause)
	select {
	case <-time.After(p.ceiling/2 + rand.N(p.ceiling/2)):
	case <-ctx.Done():
	}
}
