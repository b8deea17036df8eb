// Package guard stands before every gRPC handler. It checks the caller's rights,
// holds the call to the daemon's limits, and outlives a panic.
package guard

import (
	"context"
	"slices"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"

	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/intake"
)

// A Server is a gRPC server whose services are all guarded.
type Server struct {
	*grpc.Server
	Policy *access.Policy
	Budget *intake.Budget
	// Probes are the calls that need no token. They have slots of their own, so that they neither starve nor are starved.
	Requests, Streams, Probes *intake.Slots
	// Timeout is how long a client may stall in the middle of a request, or leave its answers unread.
	Timeout time.Duration
	Logger  *zap.Logger
	// OnCall, if set, is told of each call when it ends.
	OnCall func(fullMethod string, stream bool, took time.Duration, err error)
}

// RegisterService wraps each handler. An interceptor would not do: a unary one runs after its request has been decoded.
func (s *Server) RegisterService(service *grpc.ServiceDesc, implementation any) {
	guarded := *service
	guarded.Methods, guarded.Streams = slices.Clone(service.Methods), slices.Clone(service.Streams)
	for i, method := range service.Methods {
		name := "/" + service.ServiceName + "/" + method.MethodName
		guarded.Methods[i].Handler = func(srv any, ctx context.Context, _ func(any) error, next grpc.UnaryServerInterceptor) (any, error) {
			return s.serve(ctx, name, s.Requests, func(c *call) (any, error) { return method.Handler(srv, ctx, c.receiveOnly, next) })
		}
	}
	for i, method := range service.Streams {
		name := "/" + service.ServiceName + "/" + method.StreamName
		guarded.Streams[i].Handler = func(srv any, inner grpc.ServerStream) error {
			_, err := s.serve(inner.Context(), name, s.Streams, func(c *call) (any, error) {
				return nil, method.Handler(srv, &stream{ServerStream: inner, call: c, manyRequests: method.ClientStreams})
			})
			return err
		}
	}
	s.Server.RegisterService(&guarded, implementation)
}

// A call is one RPC.
type call struct {
	server        *Server
	ctx           context.Context
	name          string
	method        access.Method
	authorization string
	account       *intake.Account
	// arrival runs while a request is on its way, and departure while an answer is.
	arrival, departure watchdog
}

type outcome struct {
	response any
	err      error
}

// serve runs a handler in a goroutine of its own, since only returning interrupts a stream's reads and writes.
func (s *Server) serve(ctx context.Context, name string, slots *intake.Slots, handle func(*call) (any, error)) (_ any, err error) {
	if s.OnCall != nil {
		defer func(began time.Time, stream bool) { s.OnCall(name, stream, time.Since(began), err) }(time.Now(), slots == s.Streams)
	}
	c := &call{server: s, ctx: ctx, name: name}
	if c.method, err = access.Classify(name); err != nil {
		return nil, err
	}
	if values := metadata.ValueFromIncomingContext(ctx, "authorization"); len(values) > 0 {
		c.authorization = values[0]
	}
	if _, err := c.grant(); err != nil {
		return nil, err
	}
	if c.method.Role == access.Public {
		slots = s.Probes
	} else if from, ok := peer.FromContext(ctx); ok {
		if err := intake.CheckConnection(from.LocalAddr); err != nil {
			return nil, err
		}
	}
	if err := slots.Take(); err != nil {
		return nil, err
	}
	stalled, done := make(chan struct{}, 1), make(chan outcome, 1)
	c.account, c.arrival, c.departure = s.Budget.Open(), watchdog{timeout: s.Timeout, alarm: stalled}, watchdog{timeout: s.Timeout, alarm: stalled}
	go func() {
		var o outcome
		defer func() { done <- o }()
		defer slots.Release()
		defer c.account.Close()
		defer c.survive(&o.err)
		o.response, o.err = handle(c)
	}()
	select {
	case o := <-done:
		return o.response, o.err
	case <-stalled:
		return nil, fault.Unavailable.Errorf("the client stalled for %v; send again what was not acknowledged, or raise --client-timeout", s.Timeout)
	}
}

// grant is looked up for each message, so that revoking a token ends its streams.
func (c *call) grant() (access.Grant, error) {
	return c.server.Policy.Authenticate(c.authorization, c.method.Role)
}

// survive turns a panic into an error. It must be deferred.
func (c *call) survive(err *error) {
	if cause := recover(); cause != nil {
		c.server.Logger.Error("a handler panicked", zap.String("method", c.name), zap.Any("panic", cause), zap.StackSkip("stack", 1))
		*err = fault.Internal.Errorf("a fault in the daemon ended this call; its log has the details")
	}
}

// A watchdog raises an alarm unless it is stopped in time. One goroutine uses it at a time.
type watchdog struct {
	timeout time.Duration
	alarm   chan<- struct{}
	timer   *time.Timer
}

func (w *watchdog) start() {
	if w.timer != nil {
		w.timer.Reset(w.timeout)
		return
	}
	w.timer = time.AfterFunc(w.timeout, func() {
		select {
		case w.alarm <- struct{}{}:
		default: // it has been raised already
		}
	})
}

func (w *watchdog) stop() {
	if w.timer != nil {
		w.timer.Stop()
	}
}
