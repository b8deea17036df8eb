//go:build unix

package clustertest

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/internal/testing/daemontest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

var (
	faultCount = flag.Int("faults", len(faults), "how many faults the cluster suffers; each kind comes once before any comes again")
	faultSeed  = flag.Uint64("fault-seed", 1, "the seed of the faults and of the load")
)

const (
	lease = time.Second
	// roundPause leaves the daemons some of a small machine.
	roundPause = 15 * time.Millisecond
)

// An ordeal is a cluster under load, and the faults that it suffers.
type ordeal struct {
	*fleet
	*books
	rng     *rand.Rand
	client  *monro.Client
	workers []*worker
	// resting is held for reading through each round of writes.
	resting sync.RWMutex
	working sync.WaitGroup
	// witnesses counts the names that were tried for one.
	witnesses int
}

func TestFaultsLoseNothingAndCountNothingTwice(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes half a minute")
	}
	o := newOrdeal(t)
	ctx, stop := context.WithCancel(t.Context())
	defer o.working.Wait()
	defer stop()
	o.startLoad(ctx)
	var order []int
	for i := range *faultCount {
		if i%len(faults) == 0 {
			order = o.rng.Perm(len(faults))
		}
		o.awaitProgress()
		fault, victim, began := faults[order[i%len(faults)]], o.rng.IntN(fleetSize), time.Now()
		t.Logf("%s fault %d, node %d: %s", began.Format("15:04:05.000"), i+1, victim, fault.name)
		fault.strike(o, o.nodes[victim])
		o.awaitSpread(o.nodes...)
		o.atRest(func() { must(t, o.audit(ctx, o.client)) })
	}
	o.awaitProgress()
	o.atRest(stop)
	o.working.Wait()

	// What is checked last comes from the database alone.
	for _, n := range o.nodes {
		n.Kill()
	}
	o.nodes[0].Restart()
	must(t, o.audit(t.Context(), o.client))
	o.report()
}

func newOrdeal(t *testing.T) *ordeal {
	o := &ordeal{fleet: startFleet(t, "--node-lease", lease.String(), "--shards", "16"), rng: rand.New(rand.NewPCG(*faultSeed, 0))}
	o.client = o.connect(o.nodes...)
	o.books = &books{twin: o.connect(&node{Daemon: daemontest.Start(t, "--data=", "--ephemeral")}), counts: map[string]uint64{}, sums: map[string]uint64{}, trials: map[string]bool{}}
	for family, spec := range map[string]string{
		means: `{"mean": {}}`, capped: `{"mean": {}}`,
		levels:  `{"tracker": {"step": 0.01}}`,
		filters: `{"filter": {"taps": 4, "nlms": {"step": 0.01}}}`,
		tuners:  `{"tuner": {"parameters": [{"name": "x", "start": 1, "min": -5, "max": 5}]}}`,
	} {
		template := &monrov1.CreateTemplateRequest{Pattern: family + "**", Spec: specOf(t, spec)}
		if family == capped {
			template.MaxEstimators = 100_000
		}
		for _, client := range []*monro.Client{o.client, o.twin} {
			_, err := client.CreateTemplate(t.Context(), template)
			must(t, err)
		}
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("The seed fixes the faults and the values, but not how processes interleave, so repeat it with\n"+
				"go test ./internal/testing/clustertest -fault-seed %d -faults %d -count 5 -failfast", *faultSeed, *faultCount)
		}
	})
	return o
}

func (o *ordeal) newWorker(id string) *worker {
	return &worker{books: o.books, id: id, rng: rand.New(rand.NewPCG(*faultSeed, o.rng.Uint64())), nodes: o.nodes, turn: len(o.workers)}
}

// startLoad has clients that route to owners, clients of one node, and raw calls, which any node may have to forward.
func (o *ordeal) startLoad(ctx context.Context) {
	hire := func(id string, lock sync.Locker, plan func(*worker) job) {
		w := o.newWorker(id)
		o.workers = append(o.workers, w)
		round := plan(w)
		o.working.Go(func() { o.repeat(ctx, w, lock, round) })
	}
	writing := o.resting.RLocker()
	for i, client := range []*monro.Client{o.client, o.connect(o.nodes[0])} {
		hire(fmt.Sprint("writer", i), writing, func(w *worker) job { return w.write(client.NewWriter(ctx)) })
		hire(fmt.Sprint("caller", i), writing, func(w *worker) job { return w.call(client) })
		hire(fmt.Sprint("raw-stream", i), writing, (*worker).streamRaw)
		hire(fmt.Sprint("raw-caller", i), writing, func(w *worker) job { return w.callRaw })
		for tuner := range 2 {
			hire(fmt.Sprint("tuner", tuner, "-", i), writing, func(w *worker) job { return w.tune(client, fmt.Sprint(tuners, tuner)) })
		}
	}
	hire("raw-filter", writing, (*worker).filterRaw)
	o.awaitProgress()
	for i, n := range o.nodes {
		hire(fmt.Sprint("reader", i), &sync.Mutex{}, func(w *worker) job { return w.read(n) })
	}
}

func (o *ordeal) repeat(ctx context.Context, w *worker, lock sync.Locker, round job) {
	for ; ctx.Err() == nil && !o.Failed(); time.Sleep(roundPause) {
		lock.Lock()
		limited, cancel := context.WithTimeout(ctx, daemontest.Patience)
		if ctx.Err() == nil {
			if err := round(limited); err != nil && ctx.Err() == nil {
				o.Errorf("%s: %v", w.id, err)
			}
		}
		cancel()
		lock.Unlock()
		w.rounds.Add(1)
	}
}

// awaitProgress sees to it that every fault finds every worker at work.
func (o *ordeal) awaitProgress() {
	var before []int64
	for _, w := range o.workers {
		before = append(before, w.rounds.Load())
	}
	for i, w := range o.workers {
		o.await(w.id, func() bool { return w.rounds.Load() > before[i]+1 })
	}
}

func (o *ordeal) atRest(do func()) {
	o.resting.Lock()
	defer o.resting.Unlock()
	if o.Failed() {
		o.FailNow()
	}
	do()
}

func (o *ordeal) report() {
	var total uint64
	var retries int64
	for _, count := range o.counts {
		total += count
	}
	for _, w := range o.workers {
		retries += w.retries.Load()
	}
	o.Logf("%d faults: %d observations, of which %d trials, in %d estimators; %d raw attempts got no answer", *faultCount, total, len(o.trials), len(o.counts), retries)
}
