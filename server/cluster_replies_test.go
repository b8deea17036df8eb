package server_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/monro/monro/internal/testing/pgtest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

func TestAForwardedReplyNeedsRoomOnBothNodes(t *testing.T) {
	t.Parallel()
	f := startFleet(t, pgtest.ForTest(t), server.Config{Limits: server.Limits{RequestMemory: crowdedBudget, ClientTimeout: time.Hour}})
	first := f.nodes[0]
	var names []string
	for i := range 24 {
		names = append(names, fmt.Sprint("f", i))
		first.create(names[i], `{"filter": {"taps": 256, "lms": {"step": 0.1}}}`)
	}
	many := slices.Repeat(names, 24)
	batch, err := first.rpc.BatchGetEstimates(t.Context(), &monrov1.BatchGetEstimatesRequest{Names: many})
	must(t, err)
	expect(t, "whether a long batch is in order", slices.EqualFunc(batch.GetEstimates(), many, func(e *monrov1.Estimate, name string) bool {
		return e.GetName() == name && len(e.GetComponents()) == 256
	}), true)

	status := func(route string) int {
		response := first.open(route, "")
		defer response.Body.Close()
		return response.StatusCode
	}
	routes := []string{"GET /v1/batch-get?names=" + strings.Join(names, "&names="), "GET /v1/estimates", "GET /v1/watch", "GET /v1/export"}
	// First the node that is asked is full, and then only another that has some of the names.
	for i, node := range f.nodes[:2] {
		leave := node.crowd()
		var refusals sync.WaitGroup
		for _, route := range routes {
			refusals.Go(func() {
				expect(t, fmt.Sprintf("%.20s with node %d full", route, i), status(route), http.StatusTooManyRequests)
			})
		}
		refusals.Wait()
		leave()
		for _, route := range routes {
			waitUntil(t, route+" succeeds", func() bool { return status(route) == http.StatusOK })
		}
	}
}
