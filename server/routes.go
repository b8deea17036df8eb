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

const profilerPrefix = "/debug/pprof/"

// A route is a handler and the role that it needs. One that touches names asks the grant about them.
type route struct {
	role  access.Role
	serve func(*api, access.Grant, http.ResponseWriter, *http.Request)
	// fail writes an error in the form that the route's clients expect.
	fail func(http.ResponseWriter, *http.Request, error)
}

func routeTo(role access.Role, handler func(*api) http.Handler) route {
	return route{role, func(a *api, _ access.Grant, w http.ResponseWriter, r *http.Request) { handler(a).ServeHTTP(w, r) }, gateway.WriteError}
}

// newRouter routes by hand: a ServeMux would redirect a bad name such as "a/../b" to a good one.
func newRouter(profiler http.Handler) func(path string) route {
	routes := map[string]route{
		"/healthz":           healthRoute((*api).sound, http.StatusOK, "ok, but "),
		"/healthz/writes":    healthRoute((*api).writable, http.StatusServiceUnavailable, ""),
		"/readyz":            healthRoute((*api).ready, http.StatusServiceUnavailable, ""),
		"/metrics":           routeTo(access.Read, func(a *api) http.Handler { return a.metrics }),
		"/metrics/estimates": routeTo(access.Read, func(a *api) http.Handler { return a.estimates }),
		"/api/v2/write":      {access.Write, (*api).serveInflux, influx.WriteError},
		"/ping":              {access.Public, (*api).servePing, influx.WriteError},
	}
	for path, file := range web.Files() {
		routes[path] = routeTo(access.Public, func(*api) http.Handler { return file })
	}
	// The gateway takes any token before it reads a body. The RPC behind it then checks the role and the prefix.
	other := routeTo(access.Read, func(a *api) http.Handler { return a.gateway })
	profiles := profilerRoute(profiler)
	return func(path string) route {
		if listed, ok := routes[path]; ok {
			return listed
		} else if profiler != nil && strings.HasPrefix(path, profilerPrefix) {
			return profiles
		}
		return other
	}
}

func (a *api) serveInflux(grant access.Grant, w http.ResponseWriter, r *http.Request) {
	a.metrics.Wrote(a.influx.Serve(grant, w, r))
}

// servePing is the health check of Influx's clients.
func (*api) servePing(_ access.Grant, w http.ResponseWriter, _ *http.Request) {
	w.WriteHeader(http.StatusNoContent)
}

// profilerRoute is for admins of everything: profiles and the command line show other names' data, and the database's URL.
func profilerRoute(profiler http.Handler) route {
	return route{access.Admin, func(_ *api, grant access.Grant, w http.ResponseWriter, r *http.Request) {
		if grant.Prefix != "" {
			gateway.WriteError(w, r, fault.PermissionDenied.Errorf("profiles need an admin token without a prefix, and this one is for names that begin with %q", grant.Prefix))
			return
		}
		profiler.ServeHTTP(w, r)
	}, gateway.WriteError}
}
