// Package guard stands before every gRPC handler. It checks the caller's rights,
// holds the call to the daemon's limits, and outlives a panic.
package guard

import (
	"cmp"
	"context"
	"net"
	"slices"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/intake"
)

// minUserTimeout is gRPC's own, which it sets only on a connection that nothing has wrapped.
const minUserTimeout = 20 * time.Second

// A Server is a gRPC server whose services are all guarded. It needs the option [Codec].
type Server struct {
	*grpc.Server
	Policy *access.Policy
	// Budget is charged for requests and, unless Replies is set, for replies.
	Budget, Replies *intake.Budget
	// Probes are the calls that need no token. They have slots of their own, so that they neither starve nor are starved.
	Requests, Streams, Probes *intake.Slots
	// Reads are the share of Streams that change nothing, and Watches a share of those.
	Reads, Watches *intake.Slots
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
			return s.serve(ctx, name, false, func(c *call) (any, error) {
				return c.runUnary(func() (any, error) { return method.Handler(srv, c.ctx, c.receiveUnary, next) })
			})
		}
	}
	for i, method := range service.Streams {
		name := "/" + service.ServiceName + "/" + method.StreamName
		guarded.Streams[i].Handler = func(srv any, inner grpc.ServerStream) error {
			_, err := s.serve(inner.Context(), name, true, func(c *call) (any, error) {
				return nil, c.runStream(func() error {
					return method.Handler(srv, &stream{ServerStream: inner, call: c, manyRequests: method.ClientStreams})
				})
			})
			return err
		}
	}
	s.Server.RegisterService(&guarded, implementation)
}

// Serve serves a listener's clients.
func (s *Server) Serve(listener net.Listener) error {
	return s.Server.Serve(timedListener{listener, max(minUserTimeout, 2*s.Timeout)})
}

type timedListener struct {
	net.Listener
	userTimeout time.Duration
}

func (l timedListener) Accept() (net.Conn, error) {
	accepted, err := l.Listener.Accept()
	if conn, ok := accepted.(*intake.Connection); ok {
		conn.SetUserTimeout(l.userTimeout)
	}
	return accepted, err
}

// A call is one RPC.
type call struct {
	server        *Server
	ctx           context.Context
	transport     transport
	name          string
	method        access.Method
	authorization string
	account       *intake.Account
	slots         *intake.Slots
	room          room
	// unfollowed is the cost of the answers that have been sent since the last parcel.
	unfollowed int64
	// arrival runs while a request is on its way.
	arrival watchdog
	// alarm ends the call, when the client has stalled.
	alarm func()
}

// serve admits a call. Then run must end it.
func (s *Server) serve(ctx context.Context, name string, stream bool, run func(*call) (any, error)) (_ any, err error) {
	if s.OnCall != nil {
		defer func(began time.Time) { s.OnCall(name, stream, time.Since(began), err) }(time.Now())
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
	var conn *intake.Connection
	if from, ok := peer.FromContext(ctx); ok {
		conn = intake.ConnectionAt(from.LocalAddr)
	}
	if c.method.Role != access.Public {
		if err := conn.Admit(); err != nil {
			return nil, err
		}
	}
	c.slots = s.slotsFor(c, stream)
	if err := c.slots.Take(); err != nil {
		return nil, err
	}
	c.account = s.Budget.Open()
	c.openRoom(ctx, cmp.Or(s.Replies, s.Budget), conn)
	return run(c)
}

func (s *Server) slotsFor(c *call, stream bool) *intake.Slots {
	switch {
	case c.method.Role == access.Public:
		return s.Probes
	case !stream:
		return s.Requests
	case c.name == monrov1.EstimatorService_WatchEstimates_FullMethodName:
		return s.Watches
	case c.method.Role == access.Read:
		return s.Reads
	}
	return s.Streams
}

// end must be deferred.
func (c *call) end() {
	c.arrival.stop()
	c.closeRoom()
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
	c.alarm = func() { _ = c.transport.WriteStatus(status.Convert(c.stalled())) } // it fails only if the client has gone
	c.server.patrol.add(c)
	reply, err := handle()
	if err != nil {
		return nil, err
	}
	return c.pack(reply, streamBytes)
}

// dropReader ends a call whose replies are not being taken.
func (c *call) dropReader() {
	if c.room.stall() {
		c.alarm()
	}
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
