package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/encoding/gzip"

	"github.com/monro/monro/internal/testing/daemontest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

var launcher = flag.String("launcher", "env GOMEMLIMIT=512MiB", "the `COMMAND` that caps the daemon's memory in the tests of limits")

// With -v this logs how long each refusal took, the longest wait of another client, and the daemon's peak memory.
func TestInputPastEachLimitIsRefusedWhileOthersAreServed(t *testing.T) {
	const tooLarge, tooLargeByHTTP = "ResourceExhausted LIMIT_EXCEEDED", "413 LIMIT_EXCEEDED"
	t.Run("sizes", func(t *testing.T) {
		c := startCapped(t)
		long := &monrov1.ObserveRequest{Names: []string{"a"}, Values: make([]float64, 2<<20+1)}
		names := &monrov1.ObserveRequest{Names: make([]string, 2<<20)}
		results := &monrov1.TellRequest{Name: "a", Results: slices.Repeat([]*monrov1.Result{{}}, 2<<20)}
		c.refuses("message", tooLarge, c.observe(long))
		c.refuses("message after gzip", tooLarge, c.observe(long, grpc.UseCompressor(gzip.Name)))
		c.refuses("millions of names", tooLarge, c.observe(names))
		c.refuses("millions of results", tooLarge, func() string { return verdict(c.rpc.Tell(t.Context(), results)) })
		spaces := strings.Repeat(" ", 32<<20+1)
		c.refuses("body", tooLargeByHTTP, c.post("observe", spaces))
		c.refuses("body after gzip", tooLargeByHTTP, c.post("observe", compress(spaces), "Content-Encoding", "gzip"))
		c.refuses("line", "429 LIMIT_EXCEEDED", c.post("stream-observe", compress(spaces), "Content-Encoding", "gzip"))
		c.refuses("millions of names in JSON", tooLargeByHTTP, c.post("observe", `{"names": [`+strings.Repeat(`"",`, 3<<20)+`""]}`))
		c.refuses("millions of results in JSON", tooLargeByHTTP, c.post("tell", `{"results": [`+strings.Repeat(`{},`, 3<<20)+`{}]}`))
		c.refuses("headers", "431 ", c.post("observe", "", "Padding", strings.Repeat("x", 140<<10)))
	})
	t.Run("specs", func(t *testing.T) {
		c := startCapped(t)
		list := func(format, item string) func(int) string {
			return func(n int) string {
				items := make([]string, n)
				for i := range items {
					items[i] = fmt.Sprintf(item, i+1)
				}
				return fmt.Sprintf(format, strings.Join(items, ","))
			}
		}
		number := func(format string) func(int) string { return func(n int) string { return fmt.Sprintf(format, n) } }
		const hugeNumber, longList = 2_000_000_000, 20_000
		for what, bound := range map[string]struct {
			most, far int
			spec      func(int) string
		}{
			"width":         {1024, hugeNumber, number(`"mean": {"width": %d}`)},
			"taps":          {16384, hugeNumber, number(`"filter": {"taps": %d}`)},
			"channels":      {16, hugeNumber, number(`"filter": {"taps": 1024, "channels": %d}`)},
			"RLS taps":      {512, 16384, number(`"filter": {"taps": %d, "rls": {}}`)},
			"order":         {32, hugeNumber, number(`"filter": {"taps": 64, "affineProjection": {"step": 0.5, "order": %d}}`)},
			"features":      {128, longList, list(`"regression": {"features": [%s]}`, `"f%d"`)},
			"probabilities": {64, longList, list(`"quantile": {"probabilities": [%s]}`, "0.%05d")},
			"parameters":    {128, longList, list(`"tuner": {"parameters": [%s]}`, `{"name": "p%d", "min": 0, "max": 1}`)},
		} {
			// That the most is taken shows that nothing else is wrong with the spec.
			if got := c.create(what, bound.spec(bound.most))(); got != "200 " {
				t.Errorf("%s at its limit: %s", what, got)
			}
			if got := c.create("big", bound.spec(bound.most+1))(); got != "400 INVALID_SPEC" {
				t.Errorf("%s just past its limit: %s", what, got)
			}
			c.refuses(what, "400 INVALID_SPEC", c.create("big", bound.spec(bound.far)))
		}
		c.create("valve", `"root": {"parameters": [{"name": "x", "start": 5}]}`)()
		c.post("ask", `{"name": "valve", "count": 1024}`)()
		c.refuses("open trials", "429 TOO_MANY_TRIALS", c.post("ask", `{"name": "valve"}`))
	})
	t.Run("holdings", func(t *testing.T) {
		c := startCapped(t, "--max-estimators", "2", "--max-memory", "1MiB", "--max-writers", "1", "--max-watchers", "1")
		c.refuses("memory", "429 LIMIT_EXCEEDED", c.create("big", `"filter": {"taps": 512, "rls": {}}`))
		c.create("b", `"mean": {}`)()
		c.refuses("estimators", "429 LIMIT_EXCEEDED", c.create("c", `"mean": {}`))
		by := func(writer string) func() string {
			return c.observe(&monrov1.ObserveRequest{Names: []string{"a"}, Values: []float64{1}, Writer: writer, Sequence: 1})
		}
		by("first")()
		c.refuses("writers", "ResourceExhausted TOO_MANY_WRITERS", by("second"))
		c.watch()
		c.refuses("watchers", tooLarge, c.watch)
	})
	t.Run("crowds", func(t *testing.T) {
		const overloaded = "ResourceExhausted OVERLOADED"
		c := startCapped(t, "--max-streams", "1", "--max-requests", "2", "--max-connections", "1")
		c.watch()
		c.refuses("streams", overloaded, c.watch)
		c.refuses("connections", overloaded, func() string {
			return verdict(monrov1.NewEstimatorServiceClient(c.dial()).GetEstimate(t.Context(), &monrov1.GetEstimateRequest{Name: "a"}))
		})
		c.holdHTTP("/v1/cluster")
		c.refuses("HTTP connections", "429 OVERLOADED", c.post("observe", `{"names": ["a"], "values": [1]}`))

		// With every place taken there are no others to serve, until a place is given up.
		ctx, giveUp := context.WithCancel(t.Context())
		c.until("requests", overloaded, func() string {
			_, _ = c.conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true}, monrov1.EstimatorService_Observe_FullMethodName)
			return c.small()
		})
		giveUp()
		c.until("a request after that", "OK ", c.small)
	})
}

// peakMemory is the most that the daemon has had resident, or 0 where the system does not say.
func (c *capped) peakMemory() (bytes int64) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", c.PID()))
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	_, _ = fmt.Sscan(rest, &bytes)
	return bytes << 10
}

// until repeats an attempt until it has the verdict.
func (c *capped) until(what, want string, attempt func() string) {
	for first := time.Now(); time.Since(first) < daemontest.Patience; {
		if began := time.Now(); attempt() == want {
			c.t.Logf("%s: %s in %v", what, want, time.Since(began))
			return
		}
	}
	c.t.Errorf("%s: never %s", what, want)
}
