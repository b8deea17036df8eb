package server

import (
	"net/http"
	"strings"

	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/gateway"
	"github.com/monro/monro/server/internal/influx"
	"github.com/monro/monro/server/internal/web"
)

const gatewayPrefix, profilerPrefix = "/v1/", "/debug/pprof/"

var (
	readMethods = []string{http.MethodGet, http.MethodHead}
	// probeMethods include the one that HAProxy checks with by default.
	probeMethods = []string{http.MethodGet, http.MethodHead, http.MethodOptions}
)

// A route is a handler and the role that it needs. One that touches names asks the grant about them.
type route struct {
	role access.Role
	// methods are those that it takes. Without any, the handler decides.
	methods []string
	// receive, if set, sees a request first, and returns the one to serve.
	receive func(http.ResponseWriter, *http.Request) *http.Request
	serve   serveFunc
	// fail writes an error in the form that the route's clients expect.
	fail func(http.ResponseWriter, *http.Request, error)
}

type serveFunc func(*api, access.Grant, http.ResponseWriter, *http.Request)

func routeTo(role access.Role, handler func(*api) http.Handler, methods ...string) route {
	serve := func(a *api, _ access.Grant, w http.ResponseWriter, r *http.Request) { handler(a).ServeHTTP(w, r) }
	return route{role: role, methods: methods, serve: serve, fail: gateway.WriteError}
}

// newRouter routes by hand: a ServeMux would redirect a bad name such as "a/../b" to a good one.
func newRouter(profiler http.Handler) func(path string) route {
	routes := map[string]route{
		"/healthz":           healthRoute((*api).sound, http.StatusOK, "ok, but "),
		"/healthz/writes":    healthRoute((*api).writable, http.StatusServiceUnavailable, ""),
		"/readyz":            healthRoute((*api).ready, http.StatusServiceUnavailable, ""),
		"/metrics":           routeTo(access.Read, func(a *api) http.Handler { return a.metrics }, readMethods...),
		"/metrics/estimates": routeTo(access.Read, func(a *api) http.Handler { return a.estimates }, readMethods...),
		"/api/v2/write":      influxWriteRoute(influx.V2),
		"/write":             influxWriteRoute(influx.V1),
		"/query":             influxRoute(influx.V1, access.Read, (*api).serveInfluxQuery, http.MethodGet, http.MethodPost),
		"/ping":              influxRoute(influx.V2, access.Public, (*api).serveInfluxPing, probeMethods...),
		"/health":            influxRoute(influx.V2, access.Public, (*api).serveInfluxHealth, probeMethods...),
	}
	routes["//write"] = routes["/write"] // from InfluxDB's Python client, if the address that it is given ends in a slash
	for path, file := range web.Files() {
		routes[path] = routeTo(access.Public, func(*api) http.Handler { return file })
	}
	// The gateway takes any token before it reads a body. The RPC behind it then checks the role and the prefix.
	calls := routeTo(access.Read, func(a *api) http.Handler { return a.gateway })
	unknown := routeTo(access.Public, func(*api) http.Handler { return http.HandlerFunc(gateway.NotFound) })
	profiles := profilerRoute(profiler)
	return func(path string) route {
		switch listed, ok := routes[path]; {
		case ok:
			return listed
		case strings.HasPrefix(path, gatewayPrefix):
			return calls
		case profiler != nil && strings.HasPrefix(path, profilerPrefix):
			return profiles
		}
		return unknown
	}
}

func influxRoute(v *influx.Version, role access.Role, serve serveFunc, methods ...string) route {
	return route{role: role, methods: methods, receive: v.Receive, serve: serve, fail: v.WriteError}
}

func influxWriteRoute(v *influx.Version) route {
	return influxRoute(v, access.Write, func(a *api, grant access.Grant, w http.ResponseWriter, r *http.Request) {
		a.metrics.Wrote(a.influx.Serve(v, grant, w, r))
	}, http.MethodPost)
}

func (a *api) serveInfluxQuery(grant access.Grant, w http.ResponseWriter, r *http.Request) {
	a.influx.Query(grant, w, r)
}

func (*api) serveInfluxPing(_ access.Grant, w http.ResponseWriter, r *http.Request) {
	influx.Ping(w, r)
}

func (a *api) serveInfluxHealth(_ access.Grant, w http.ResponseWriter, _ *http.Request) {
	influx.Health(w, a.writable())
}

// profilerRoute is for admins of everything: profiles and the command line show other names' data, and the database's URL.
func profilerRoute(profiler http.Handler) route {
	return route{role: access.Admin, fail: gateway.WriteError, serve: func(_ *api, grant access.Grant, w http.ResponseWriter, r *http.Request) {
		if grant.Prefix != "" {
			gateway.WriteError(w, r, fault.PermissionDenied.Errorf("profiles need an admin token without a prefix, and this one is for names that begin with %q", grant.Prefix))
			return
		}
		profiler.ServeHTTP(w, r)
	}}
}
