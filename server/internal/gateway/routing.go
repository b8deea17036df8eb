package gateway

import (
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"

	"github.com/monro/monro/server/internal/fault"
)

const seeTheReference = "the manual's reference lists the routes, such as GET /v1/estimates/NAME"

// noRoute repeats the path but not the parameters, among which may be a token.
func noRoute(r *http.Request, code int, advice string) error {
	return withStatus(code, fault.InvalidRequest.Errorf("there is no route %.20s %.300s; %s", r.Method, r.URL.EscapedPath(), advice))
}

// NotFound answers a request for a path that the daemon does not have.
func NotFound(w http.ResponseWriter, r *http.Request) {
	advice := seeTheReference
	if strings.Contains(r.URL.Path, "write") {
		advice = "the line protocol goes to /write or /api/v2/write, and a client adds that to the address by itself"
	}
	WriteError(w, r, noRoute(r, http.StatusNotFound, advice))
}

// CheckMethod refuses a request by another method than these.
func CheckMethod(w http.ResponseWriter, r *http.Request, allowed []string) error {
	if slices.Contains(allowed, r.Method) {
		return nil
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	return noRoute(r, http.StatusMethodNotAllowed, "that path takes "+strings.Join(allowed, " or "))
}

func writeRoutingError(ctx context.Context, mux *runtime.ServeMux, m runtime.Marshaler, w http.ResponseWriter, r *http.Request, code int) {
	advice := seeTheReference
	if code == http.StatusMethodNotAllowed {
		advice = "that path takes another method, such as POST with a JSON body"
	}
	runtime.DefaultHTTPErrorHandler(ctx, mux, m, w, r, noRoute(r, code, advice))
}
