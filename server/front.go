package server

import (
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/gateway"
	"github.com/monro/monro/server/internal/intake"
)

const (
	idleTimeout    = 2 * time.Minute
	maxHeaderBytes = 128 << 10
)

// front is the HTTP server. It answers from the start, so that a probe can tell
// a daemon that is recovering from one that is dead.
type front struct {
	server   *http.Server
	router   func(path string) route
	policy   *access.Policy
	timeout  time.Duration
	loopback bool
	// handlers bounds the requests that have yet to reach an RPC, of which HTTP/2 puts many on a connection.
	handlers *intake.Slots
	// api is nil before recovery is done, and again once shutdown has begun.
	api atomic.Pointer[api]
}

func newFront(policy *access.Policy, config Config, log *zap.Logger) *front {
	limits := config.Limits
	f := &front{
		router: newRouter(config.Profiler), policy: policy, timeout: limits.ClientTimeout,
		handlers: intake.NewSlots(limits.Requests+limits.Streams, "HTTP requests and streams", "--max-requests"),
	}
	f.server = &http.Server{
		Handler: f, TLSConfig: policy.TLS(), ErrorLog: zap.NewStdLog(log.Named("http")),
		ReadHeaderTimeout: f.timeout, IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderBytes,
		HTTP2: &http.HTTP2Config{
			MaxReadFrameSize: intake.PieceBytes, MaxReceiveBufferPerConnection: streamWindowBytes,
			SendPingTimeout: idlePing, WriteByteTimeout: f.timeout,
		},
	}
	return f
}

func (f *front) serve(listener net.Listener) error {
	f.loopback = listener.Addr().(*net.TCPAddr).IP.IsLoopback()
	if f.server.TLSConfig != nil {
		return f.server.ServeTLS(listener, "", "")
	}
	return f.server.Serve(listener)
}

func (f *front) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	paced := intake.PaceHTTP(w, r, f.timeout)
	defer paced.Finish()
	paced.Header().Set("X-Content-Type-Options", "nosniff")
	route := f.router(r.URL.Path)
	if route.receive != nil {
		r = route.receive(paced, r)
	}
	if err := f.dispatch(route, paced, r); err != nil {
		route.fail(paced, r, err)
	}
}

func (f *front) dispatch(route route, w http.ResponseWriter, r *http.Request) error {
	if f.loopback {
		if err := f.policy.CheckHost(r); err != nil {
			return err
		}
	}
	if err := access.CheckOrigin(r); err != nil {
		return err
	}
	if route.methods != nil {
		if err := gateway.CheckMethod(w, r, route.methods); err != nil {
			return err
		}
	}
	grant, err := f.policy.Authenticate(r.Header.Get("Authorization"), route.role)
	if err != nil {
		return err
	}
	api := f.api.Load()
	if api == nil {
		return fault.Unavailable.Errorf("the daemon is starting or stopping; try again")
	}
	if route.role != access.Public {
		if err := intake.ConnectionAt(r.Context().Value(http.LocalAddrContextKey).(net.Addr)).Admit(); err != nil {
			w.Header().Set("Connection", "close")
			return err
		}
		if err := f.handlers.Take(); err != nil {
			return err
		}
		defer f.handlers.Release()
	}
	route.serve(api, grant, w, r)
	return nil
}
