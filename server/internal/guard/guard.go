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
	"google.golang.org/grpc/status"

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

	patrol *patrol
}

// RegisterService wraps each handler. An interceptor would not do: a unary one runs after its request has been decoded.
func (s *Server) RegisterService(service *grpc.ServiceDesc, implementation any) {
	if s.patrol == nil {
		s.patrol = &patrol{}
	}
	guarded := *service
	guarded.Methods, guarded.Streams = slices.Clone(service.Methods), slices.Clone(service.Streams)
	for i, method := range service.Methods {
		name := "/" + service.ServiceName + "/" + method.MethodName
		guarded.Methods[i].Handler = func(srv any, ctx context.Context, _ func(any) error, next grpc.UnaryServerInterceptor) (any, error) {
			return s.serve(ctx, name, s.Requests, func(c *call) (any, error) {
				return c.runUnary(func() (any, error) { return method.Handler(srv, ctx, c.receiveOnly, next) })
			})
		}
	}
	for i, method := range service.Streams {
		name := "/" + service.ServiceName + "/" + method.StreamName
		guarded.Streams[i].Handler = func(srv any, inner grpc.ServerStream) error {
			_, err := s.serve(inner.Context(), name, s.Streams, func(c *call) (any, error) {
				return nil, c.runStream(func() error {
					return method.Handler(srv, &stream{ServerStream: inner, call: c, manyRequests: method.ClientStreams})
				})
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
	slots         *intake.Slots
	// arrival runs while a request is on its way, and departure while an answer is.
	arrival, departure watchdog
	// alarm ends the call, when either has run for too long.
	alarm func()
}

// serve admits a call. Then run must end it.
func (s *Server) serve(ctx context.Context, name string, slots *intake.Slots, run func(*call) (any, error)) (_ any, err error) {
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
	c.slots, c.account = slots, s.Budget.Open()
	return run(c)
}

// end must be deferred.
func (c *call) end() {
	c.server.patrol.remove(c)
	c.account.Close()
	c.slots.Release()
}

func (c *call) stalled() error {
	return fault.Unavailable.Errorf("the client stalled for %v; send again what was not acknowledged, or raise --client-timeout", c.server.Timeout)
}

// runUnary needs no goroutine, which would slow every query: a call that has sent nothing can be ended from outside.
func (c *call) runUnary(handle func() (any, error)) (_ any, err error) {
	defer c.end()
	defer c.survive(&err)
	c.alarm = func() { _ = c.transport().WriteStatus(status.Convert(c.stalled())) } // it fails only if the client has gone
	c.server.patrol.add(c)
	return handle()
}

// runStream gives the handler a goroutine of its own, since only returning interrupts a stream's writes.
func (c *call) runStream(handle func() error) error {
	done := make(chan error, 1)
	finish := func(err error) {
		select {
		case done <- err:
		default: // the first end is enough
		}
	}
	c.alarm = func() { finish(c.stalled()) }
	c.server.patrol.add(c)
	go func() {
		var err error
		defer func() { finish(err) }()
		defer c.end()
		defer c.survive(&err)
		err = handle()
	}()
	return <-done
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

// StopWhenIdle cuts a graceful stop short once no call has been under way for a moment.
// Some clients are slow to answer its farewell while they have nothing to send.
func (s *Server) StopWhenIdle(ctx context.Context) {
	const look, quietLooks = 50 * time.Millisecond, 5
	for quiet := 0; quiet < quietLooks; quiet++ {
		if time.Sleep(look); ctx.Err() != nil {
			return
		} else if s.Requests.InUse() || s.Streams.InUse() {
			quiet = 0
		}
	}
	s.Stop()
}
