package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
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
		list := func(item string, n int) string {
			items := make([]string, n)
			for i := range items {
				items[i] = fmt.Sprintf(item, i+1)
			}
			return "[" + strings.Join(items, ",") + "]"
		}
		for what, spec := range map[string]string{
			"width":         `"mean": {"width": 4000000000}`,
			"taps":          `"filter": {"taps": 4000000000}`,
			"channels":      `"filter": {"taps": 16384, "channels": 4000000000}`,
			"RLS taps":      `"filter": {"taps": 16384, "rls": {}}`,
			"order":         `"filter": {"taps": 8, "affineProjection": {"step": 0.5, "order": 4000000000}}`,
			"features":      `"regression": {"features": ` + list(`"f%d"`, 20_000) + `}`,
			"probabilities": `"quantile": {"probabilities": ` + list("0.%05d", 20_000) + `}`,
			"parameters":    `"tuner": {"parameters": ` + list(`{"name": "p%d", "start": 1}`, 20_000) + `}`,
		} {
			c.refuses(what, "400 INVALID_SPEC", c.create("big", spec))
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
		c.sendNothing()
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

func TestAFloodOfLargeRequestsStaysWithinMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("offers the daemon two gigabytes")
	}
	const senders, rounds, memoryCap = 96, 3, 512 << 20
	c := startCapped(t)
	values := &monrov1.ObserveRequest{Names: []string{"flooded"}, Values: make([]float64, 2_000_000)}
	attempts := []func() string{
		c.observe(values),
		c.observe(&monrov1.ObserveRequest{Names: make([]string, 400_000), Values: make([]float64, 400_000)}),
		c.post("observe", `{"names": ["flooded"], "values": [`+strings.Repeat("1,", 1<<20)+`1]}`),
	}
	c.create("flooded", `"mean": {}`)()
	var mu sync.Mutex
	verdicts, slowest := map[string]int{}, time.Duration(0)
	wait := c.whileServingOthers(func() {
		var flood sync.WaitGroup
		for i := range senders {
			flood.Go(func() {
				for round := range rounds {
					began := time.Now()
					got := attempts[(i+round)%len(attempts)]()
					mu.Lock()
					if verdicts[got]++; strings.HasSuffix(got, "OVERLOADED") {
						slowest = max(slowest, time.Since(began))
					}
					mu.Unlock()
				}
			})
		}
		flood.Wait()
	})
	t.Logf("%v; the slowest refusal took %v, and others waited at most %v", verdicts, slowest, wait)
	for got := range verdicts {
		if !regexp.MustCompile(`^(OK|200) $|OVERLOADED|NOT_FOUND|INVALID_NAME`).MatchString(got) {
			t.Errorf("a request ended with %q", got)
		}
	}
	if peak := c.peakMemory(); peak > memoryCap {
		t.Errorf("the daemon took %d MiB", peak>>20)
	}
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
