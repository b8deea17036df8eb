package server

import (
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/gateway"
	"github.com/monro/monro/server/internal/influx"
	"github.com/monro/monro/server/internal/intake"
)

const (
	idleTimeout    = 2 * time.Minute
	maxHeaderBytes = 128 << 10
)

// A route is a handler and the role that it needs. One that touches names asks the grant about them.
type route struct {
	role  access.Role
	serve func(*api, access.Grant, http.ResponseWriter, *http.Request)
	// fail writes an error in the form that the route's clients expect.
	fail func(http.ResponseWriter, *http.Request, error)
}

// routes are the paths that are not the gateway's.
var routes = map[string]route{
	"/healthz":        {access.Public, healthRoute(http.StatusOK, "ok, but writes are refused"), gateway.WriteError},
	"/healthz/writes": {access.Public, healthRoute(http.StatusServiceUnavailable, "writes are refused"), gateway.WriteError},
	"/api/v2/write":   {access.Write, (*api).serveInflux, influx.WriteError},
	"/ping":           {access.Public, (*api).servePing, influx.WriteError},
}

// gatewayRoute takes any token before it reads a body. The RPC behind it then checks the role and the prefix.
var gatewayRoute = route{access.Read, (*api).serveGateway, gateway.WriteError}

func (a *api) serveGateway(_ access.Grant, w http.ResponseWriter, r *http.Request) {
	a.gateway.ServeHTTP(w, r)
}

func (a *api) serveInflux(grant access.Grant, w http.ResponseWriter, r *http.Request) {
	a.influx.Serve(grant, w, r)
}

// servePing is the health check of Influx's clients.
func (*api) servePing(_ access.Grant, w http.ResponseWriter, _ *http.Request) {
	w.WriteHeader(http.StatusNoContent)
}

// healthRoute answers with this status and verdict while writes are refused.
func healthRoute(status int, verdict string) func(*api, access.Grant, http.ResponseWriter, *http.Request) {
	return func(a *api, _ access.Grant, w http.ResponseWriter, _ *http.Request) {
		if err := a.service.Writable(); err != nil {
			http.Error(w, fmt.Sprintf("%s: %v", verdict, err), status)
			return
		}
		fmt.Fprintln(w, "ok")
	}
}

// front is the HTTP server. It answers from the start, so that a probe can tell
// a daemon that is recovering from one that is dead.
type front struct {
	server   *http.Server
	policy   *access.Policy
	timeout  time.Duration
	loopback bool
	// handlers bounds the requests that have yet to reach an RPC, of which HTTP/2 puts many on a connection.
	handlers *intake.Slots
	// api is nil before recovery is done, and again once shutdown has begun.
	api atomic.Pointer[api]
}

func newFront(policy *access.Policy, limits Limits, log *zap.Logger) *front {
	f := &front{
		policy: policy, timeout: limits.ClientTimeout,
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
	// Routed by hand: a ServeMux would redirect a bad name such as "a/../b" to a good one.
	route, listed := routes[r.URL.Path]
	if !listed {
		route = gatewayRoute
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
	grant, err := f.policy.Authenticate(r.Header.Get("Authorization"), route.role)
	if err != nil {
		return err
	}
	api := f.api.Load()
	if api == nil {
		return fault.Unavailable.Errorf("the daemon is starting or stopping; try again")
	}
	if route.role != access.Public {
		if err := intake.CheckConnection(r.Context().Value(http.LocalAddrContextKey).(net.Addr)); err != nil {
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
