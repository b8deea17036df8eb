package monro_test

import (
	"fmt"
	"iter"
	"testing"
	"time"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/server"
)

// follow returns a function that checks the next changes, given as "name=count" or "name deleted".
func follow(t *testing.T, changes iter.Seq2[monro.Change, error]) (expect func(...string)) {
	next, stop := iter.Pull2(changes)
	t.Cleanup(stop)
	return func(wanted ...string) {
		t.Helper()
		for _, want := range wanted {
			change, err, _ := next()
			must(t, err)
			got := change.Name + " deleted"
			if change.Estimate != nil {
				got = fmt.Sprint(change.Name, "=", change.Estimate.GetCount())
			}
			if got != want {
				t.Fatalf("the next change is %q; want %q", got, want)
			}
		}
	}
}

func TestWatchesFollowChanges(t *testing.T) {
	r := newRig(t)
	r.create(meanSpec, "lab/a", "other")
	one, all := follow(t, r.Watch(r.ctx, "lab/a", time.Millisecond)), follow(t, r.WatchPrefix(r.ctx, "lab/", 0))
	one("lab/a=0")
	all("lab/a=0")
	must(t, r.Observe(r.ctx, "other", 1))
	r.create(meanSpec, "lab/b")
	all("lab/b=0")
	must(t, r.Observe(r.ctx, "lab/a", 1, 2))
	one("lab/a=2")
	all("lab/a=2")
	must(t, r.Delete(r.ctx, "lab/a"))
	one("lab/a deleted")
	all("lab/a deleted")
}

func TestWatchesCatchUpAfterARestart(t *testing.T) {
	config := server.Config{DataDir: t.TempDir()}
	daemon := serve(t, config)
	r := connect(t, daemon.GRPCAddress())
	r.create(meanSpec, "kept", "lost")
	kept, lost, all := follow(t, r.Watch(r.ctx, "kept", 0)), follow(t, r.Watch(r.ctx, "lost", 0)), follow(t, r.WatchPrefix(r.ctx, "", 0))
	kept("kept=0")
	lost("lost=0")
	all("kept=0", "lost=0")

	// A watch reconnects only while it is read, so these happen during its outage.
	must(t, daemon.Close())
	config.GRPCAddress = r.address
	serve(t, config)
	must(t, r.Observe(r.ctx, "kept", 1))
	must(t, r.Delete(r.ctx, "lost"))
	kept("kept=1")
	lost("lost deleted")
	all("lost deleted", "kept=1")

	r.create(meanSpec, "lost")
	lost("lost=0")
	all("lost=0")
	must(t, r.Observe(r.ctx, "kept", 1))
	kept("kept=2")
}
