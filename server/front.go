package server

import (
	"io"
	"net/http"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/gateway"
)

const (
	headerTimeout = 10 * time.Second
	idleTimeout   = 2 * time.Minute
)

// front is the HTTP server. It answers from the start, so that a probe can tell
// a daemon that is recovering from one that is dead.
type front struct {
	server *http.Server
	// api is nil before recovery is done, and again once shutdown has begun.
	api atomic.Pointer[http.Handler]
}

func newFront(log *zap.Logger) *front {
	f := &front{}
	f.server = &http.Server{Handler: f, ReadHeaderTimeout: headerTimeout, IdleTimeout: idleTimeout, ErrorLog: zap.NewStdLog(log.Named("http"))}
	return f
}

// ServeHTTP routes by hand: a ServeMux would redirect a bad name such as "a/../b" to a good one.
func (f *front) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch api := f.api.Load(); {
	case api == nil:
		gateway.WriteError(w, r, fault.Unavailable.Errorf("the daemon is starting or stopping; try again"))
	case r.URL.Path == "/healthz":
		_, _ = io.WriteString(w, "ok\n")
	default:
		(*api).ServeHTTP(w, r)
	}
}
