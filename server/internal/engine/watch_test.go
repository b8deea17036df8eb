package engine_test

import (
	"context"
	"fmt"
	"testing"

	"google.golang.org/protobuf/types/known/durationpb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/engine/watch"
	"github.com/monro/monro/server/internal/fault"
)

// watch returns a function that takes the next response, as names with their counts.
// Until it is called, the watch is stuck in send.
func (r *rig) watch(req *monrov1.WatchEstimatesRequest) (next func() string) {
	req.MinInterval = durationpb.New(0)
	responses, done := make(chan string), make(chan struct{})
	go func() {
		defer close(done)
		_ = r.Watch(r.Context(), req, func(response *monrov1.WatchEstimatesResponse) error {
			text := ""
			for _, e := range response.GetEstimates() {
				text += fmt.Sprint(e.GetName(), "=", e.GetCount(), " ")
			}
			select {
			case responses <- fmt.Sprint(text, response.GetDeleted()):
			case <-r.Context().Done():
			}
			return nil
		})
	}()
	r.Cleanup(func() { <-done })
	return func() string { return <-responses }
}

func TestWatchFollowsItsNamesOnly(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("lab/a", meanSpec)
	r.create("lab/ab", meanSpec)
	r.create("other", meanSpec)
	prefix := r.watch(&monrov1.WatchEstimatesRequest{Target: &monrov1.WatchEstimatesRequest_Prefix{Prefix: "lab/"}})
	one := r.watch(&monrov1.WatchEstimatesRequest{Target: &monrov1.WatchEstimatesRequest_Name{Name: "lab/a"}})
	expect := func(next func() string, want string) {
		t.Helper()
		if got := next(); got != want {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
	expect(prefix, "lab/a=0 lab/ab=0 []")
	expect(one, "lab/a=0 []")
	r.observe(batchFor("other", 1))
	r.observe(batchFor("lab/ab", 1))
	expect(prefix, "lab/ab=1 []")
	r.create("lab/new", meanSpec)
	expect(prefix, "lab/new=0 []")
	_, err := r.DeleteEstimator(r.Context(), &monrov1.DeleteEstimatorRequest{Name: "lab/a"})
	r.must(err)
	expect(prefix, "[lab/a]")
	expect(one, "[lab/a]")
}

func TestASlowWatcherSkipsToTheNewest(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	next := r.watch(&monrov1.WatchEstimatesRequest{})
	next()
	for range 500 {
		r.observe(batchFor("a", 1))
	}
	// One response was already stuck in send.
	if first := next(); first != "a=500 []" && next() != "a=500 []" {
		t.Fatal("the watcher was given a backlog")
	}
}

func TestWatchEnds(t *testing.T) {
	r := newRig(t, engine.Config{})
	err := r.Watch(r.Context(), &monrov1.WatchEstimatesRequest{Target: &monrov1.WatchEstimatesRequest_Name{Name: "a"}}, nil)
	r.expectError(err, fault.NotFound, `"a"`)

	err = r.Watch(context.Background(), &monrov1.WatchEstimatesRequest{MinInterval: durationpb.New(0)}, func(*monrov1.WatchEstimatesResponse) error {
		for range watch.MaxUnread + 1 {
			r.live.Watchers().Deleted("a")
		}
		return nil
	})
	r.expectError(err, fault.Unavailable, "fell behind")
	if left := r.live.Stats().Watchers; left != 0 {
		t.Fatalf("%d watchers are left", left)
	}
}
