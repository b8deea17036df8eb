package server

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"

	"google.golang.org/grpc/health/grpc_health_v1"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/gateway"
)

// Under these names gRPC health says what /healthz/writes and /readyz do.
const writesService, readyService = "writes", "ready"

// healthRoute answers with this status, and the reason after a preamble, while a check fails.
func healthRoute(check func(*api) error, status int, preamble string) route {
	return route{role: access.Public, methods: probeMethods, fail: gateway.WriteError, serve: func(a *api, _ access.Grant, w http.ResponseWriter, _ *http.Request) {
		if err := check(a); err != nil {
			http.Error(w, preamble+err.Error(), status)
			return
		}
		fmt.Fprintln(w, "ok")
	}}
}

func (a *api) sound() error { return cmp.Or(a.writable(), a.ready(), a.receiving()) }

// receiving names no broker and no cause, since health needs no token.
func (a *api) receiving() error {
	for _, s := range a.subscriptions() {
		if s.GetState() == monrov1.SubscriptionState_SUBSCRIPTION_STATE_FAILING {
			return errors.New(`an MQTT subscription is failing; "monro subscriptions" says why`)
		}
	}
	return nil
}

func (a *api) writable() error {
	if err := a.service.Writable(); err != nil {
		return fmt.Errorf("writes are refused: %w", err)
	}
	return nil
}

// ready says why a load balancer should send clients elsewhere. A lone daemon that serves at all has no better place to offer.
func (a *api) ready() error {
	if node, ok := a.service.(interface{ Ready() error }); ok {
		if err := node.Ready(); err != nil {
			return fmt.Errorf("not ready: %w", err)
		}
	}
	return nil
}

// reportHealth brings gRPC health up to date.
func (a *api) reportHealth() {
	for service, err := range map[string]error{writesService: a.writable(), readyService: a.ready()} {
		status := grpc_health_v1.HealthCheckResponse_SERVING
		if err != nil {
			status = grpc_health_v1.HealthCheckResponse_NOT_SERVING
		}
		a.health.SetServingStatus(service, status)
	}
}
