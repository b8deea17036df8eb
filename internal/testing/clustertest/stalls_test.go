//go:build unix

package clustertest

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	monro "github.com/monro/monro/clients/go"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

var stallEstimators = flag.Int("stalls", 0, "measure what clients see of a stop, a join and a kill, with this many estimators")

const (
	// probedNames are enough for every shard to have one.
	probedNames            = 500
	handoverBar, deathsBar = 2 * time.Second, 15 * time.Second
)

// A probe is one way to write. It makes one call, for the name at a place or for all.
type probe struct {
	name string
	call func(ctx context.Context, place int) error
}

// A sighting is what a probe saw. A stall lasts from a write's first attempt until one succeeds.
type sighting struct {
	writes, errors int
	stall          time.Duration
	firstError     error
}

func (p probe) watch(ctx context.Context, over func() bool) (seen sighting) {
	for ; !over(); time.Sleep(lookPause) {
		began := time.Now()
		for err := p.call(ctx, seen.writes%probedNames); err != nil && ctx.Err() == nil; err = p.call(ctx, seen.writes%probedNames) {
			seen.errors, seen.firstError = seen.errors+1, cmp.Or(seen.firstError, err)
			time.Sleep(lookPause)
		}
		seen.writes, seen.stall = seen.writes+1, max(seen.stall, time.Since(began))
	}
	return seen
}

func sensor(i int) string { return fmt.Sprint("sensor/s", i) }

func feed(ctx context.Context, writer *monro.Writer, sensors int) (err error) {
	for i := 0; i < sensors && err == nil; i++ {
		err = writer.Observe(sensor(i), float64(time.Now().Nanosecond()))
	}
	return cmp.Or(err, writer.Flush(ctx))
}

func post(ctx context.Context, n *node, path, contentType, body string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+n.HTTPAddress+path, strings.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", contentType)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode >= http.StatusMultipleChoices {
		return fmt.Errorf("%s: %s", response.Status, answer)
	}
	return err
}

func newProbes(client *monro.Client, writer *monro.Writer, survivor *node) []probe {
	var names, lines []string
	for i := range probedNames {
		names, lines = append(names, sensor(i)), append(lines, fmt.Sprintf("sensor s%d=1", i))
	}
	observe := func(ctx context.Context, names ...string) error {
		return post(ctx, survivor, "/v1/observe", "application/json", fmt.Sprintf(`{"names": ["%s"], "values": [1%s]}`, strings.Join(names, `","`), strings.Repeat(",1", len(names)-1)))
	}
	return []probe{
		{"Go client, one name", func(ctx context.Context, place int) error { return client.Observe(ctx, names[place], 1) }},
		{"Go writer, every shard", func(ctx context.Context, _ int) error { return feed(ctx, writer, probedNames) }},
		{"HTTP, one name", func(ctx context.Context, place int) error { return observe(ctx, names[place]) }},
		{"HTTP, every shard", func(ctx context.Context, _ int) error { return observe(ctx, names...) }},
		{"line protocol, one name", func(ctx context.Context, place int) error {
			return post(ctx, survivor, "/api/v2/write", "text/plain", lines[place])
		}},
		{"line protocol, every shard", func(ctx context.Context, _ int) error {
			return post(ctx, survivor, "/api/v2/write", "text/plain", strings.Join(lines, "\n"))
		}},
	}
}

// TestStalls has the default settings. Before each event, every estimator has data that only the journal holds.
func TestStalls(t *testing.T) {
	if *stallEstimators == 0 {
		t.Skip("it is a measurement; run it with -stalls 100000 -v")
	}
	f := startFleet(t)
	client, victim := f.connect(f.nodes...), f.nodes[0]
	_, err := client.CreateTemplate(t.Context(), &monrov1.CreateTemplateRequest{Pattern: "sensor/*", Spec: specOf(t, `{"quantile": {}}`)})
	must(t, err)
	writer := client.NewWriter(t.Context())
	probes := newProbes(client, writer, f.nodes[1])
	for _, event := range []struct {
		name   string
		happen func()
		left   []*node
		bar    time.Duration
	}{
		{"clean stop", victim.Stop, f.without(victim), handoverBar},
		{"join", victim.Restart, f.nodes, handoverBar},
		{"kill", victim.Kill, f.without(victim), deathsBar},
	} {
		const readingsEach, margin = 10, time.Second / 2
		for range readingsEach {
			must(t, feed(t.Context(), writer, *stallEstimators))
		}
		var watching sync.WaitGroup
		sightings, over := make([]sighting, len(probes)), make(chan struct{})
		for i, p := range probes {
			watching.Go(func() { sightings[i] = p.watch(t.Context(), closed(over)) })
		}
		time.Sleep(margin)
		began := time.Now()
		event.happen()
		f.awaitSpread(event.left...)
		t.Logf("%s: every shard is served, and evenly spread, after %v", event.name, time.Since(began).Round(time.Millisecond))
		time.Sleep(margin)
		close(over)
		watching.Wait()
		for i, seen := range sightings {
			t.Logf("  %-26s longest stall %7v, %d errors in %d writes", probes[i].name, seen.stall.Round(time.Millisecond), seen.errors, seen.writes)
			if seen.stall >= event.bar || event.bar == handoverBar && seen.errors > 0 {
				t.Errorf("  that misses the bar of %v; the first error: %v", event.bar, seen.firstError)
			}
		}
	}
}
