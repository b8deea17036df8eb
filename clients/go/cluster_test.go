package monro_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/internal/testing/pgtest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func TestSeveralAddresses(t *testing.T) {
	t.Parallel()
	database := pgtest.ForTest(t)
	for name, test := range map[string]func(*testing.T, *pgtest.Server){
		"each name goes to its owner":          routesToOwners,
		"refusals keep their places":           mapsRefusalsBack,
		"counts and order outlast changes":     keepsOrder,
		"no batch overtakes a delayed one":     waitsForDelayedBatches,
		"a silent node is left":                leavesASilentNode,
		"what is not one cluster is not taken": refusesStrangers,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, database)
		})
	}
}

func routesToOwners(t *testing.T, database *pgtest.Server) {
	c, names := startCluster(t, database, 3), numbered(60)
	r := connect(t, vacantAddress(t)+", "+strings.Join(c.addresses(), ", "))
	r.create(meanSpec, names...)
	for _, name := range names {
		must(t, r.Observe(r.ctx, name, 1))
		r.wantMean(name, 1, 1)
	}
	for _, node := range c.nodes {
		view := connect(t, node.GRPCAddress()).cluster()
		own := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
			return view.GetShards()[xxhash.Sum64String(name)%clusterShards].GetOwner() != view.GetNode()
		})
		if calls := metric(t, node, `rpc_requests_total\{code="OK",method="(?:CreateEstimator|Observe|GetEstimate)"\}`); calls != 3*len(own) {
			t.Errorf("a node with %d names had %d calls; want 3 for each", len(own), calls)
		}
	}

	// The names are long, so that the bytes that reach a node tell which it was sent.
	const nameBytes = 200
	var proxies []*proxy
	var addresses []string
	for _, address := range c.addresses() {
		proxies = append(proxies, newProxy(t, address, nil))
		addresses = append(addresses, proxies[len(proxies)-1].address)
	}
	must(t, errorOf(r.CreateTemplate(r.ctx, &monrov1.CreateTemplateRequest{Pattern: "long/*", Spec: meanSpec})))
	w := connect(t, strings.Join(addresses, ",")).NewWriter(r.ctx)
	for i := range 3000 {
		must(t, w.Observe(fmt.Sprintf("long/%0*d", nameBytes-len("long/"), i), 1))
	}
	must(t, w.Close(r.ctx))
	for i, node := range c.nodes {
		counted, sent := metric(t, node, "observations_accepted_total")-metric(t, node, `rpc_requests_total\{code="OK",method="Observe"\}`), int(proxies[i].carried.Load())
		if counted == 0 || sent < counted*nameBytes || sent > counted*nameBytes*11/10 {
			t.Errorf("a node counted %d observations, and was sent %d bytes; want a little over %d for each", counted, sent, nameBytes)
		}
	}
}

func mapsRefusalsBack(t *testing.T, database *pgtest.Server) {
	r, names := connect(t, strings.Join(startCluster(t, database, 3).addresses(), ",")), numbered(9)
	r.create(pairSpec, names[1:]...)
	var got, want []string
	w := r.NewWriter(r.ctx, monro.OnRefusal(func(f monro.Refusal) { got = append(got, fmt.Sprint(f.Index, f.Name, f.Values, f.Reason)) }))
	for i := range 10_000 {
		// The unknown name comes between others, so its runs in a part are not runs in the batch.
		name, values := names[i/3%len(names)], []float64{float64(i), 1}
		if i/3%2 == 0 && i < 1000 {
			name = names[0]
		}
		switch {
		case name == names[0]:
			want = append(want, fmt.Sprint(i, name, values, monro.ErrNotFound))
		case i%31 == 0:
			values[1] = math.Inf(1)
			want = append(want, fmt.Sprint(i, name, values, monro.ErrNotFinite))
		}
		must(t, w.ObserveAt(name, time.Unix(int64(i), 0), values...))
	}
	if refused := errorAs[*monro.RefusedError](t, w.Close(r.ctx)); refused.Count != uint64(len(want)) || !slices.Equal(got, want) {
		t.Errorf("%d were refused: %.300s\nwant %d: %.300s", refused.Count, fmt.Sprint(got), len(want), fmt.Sprint(want))
	}
}

// keepsOrder compares trackers with a long memory, which any change of order would move, with those of a lone daemon.
func keepsOrder(t *testing.T, database *pgtest.Server) {
	c, names, late := startCluster(t, database, 3), numbered(40), vacantAddress(t)
	cuttable := newProxy(t, c.addresses()[2], nil)
	r, alone := connect(t, strings.Join([]string{late, c.addresses()[0], c.addresses()[1], cuttable.address}, ",")), newRig(t)
	var writers []*monro.Writer
	for _, r := range []*rig{r, alone} {
		r.create(spec(`{"tracker": {"step": 0.0001}}`), names...)
		writers = append(writers, r.NewWriter(r.ctx))
	}
	changed, written := make(chan struct{}), make(chan int, 1)
	go func() {
		for i := 0; ; i++ {
			select {
			case <-changed:
				written <- i
				return
			case <-time.After(time.Millisecond):
			}
			for _, w := range writers {
				for _, name := range names {
					// A change between timed and untimed starts a batch, so many are in flight. Close reports any failure.
					if i%2 == 0 {
						_ = w.Observe(name, float64(i))
					} else {
						_ = w.ObserveAt(name, time.Now(), float64(i))
					}
				}
			}
		}
	}()
	proceed := func() { r.awaitCount(names[0], int(r.estimate(names[0]).GetCount())+50) }
	proceed()
	must(t, c.nodes[0].Close())
	c.nodes = c.nodes[1:]
	proceed()
	c.join(late)
	for range 3 {
		proceed()
		cuttable.mute.Store(true)
		time.Sleep(20 * time.Millisecond)
		cuttable.cut()
	}
	proceed()
	close(changed)
	count := uint64(<-written)
	for _, w := range writers {
		must(t, w.Close(r.ctx))
	}
	for _, name := range names {
		got, want := r.estimate(name), alone.estimate(name).GetComponents()[0].GetValue()
		if value := got.GetComponents()[0].GetValue(); got.GetCount() != count || value != want {
			t.Errorf("%s has count %d and value %v; want %d and %v", name, got.GetCount(), value, count, want)
		}
	}
}

// waitsForDelayedBatches moves shards to a new node while batches for them are stuck on the way to the old one.
func waitsForDelayedBatches(t *testing.T, database *pgtest.Server) {
	c, names, late := startCluster(t, database, 1), numbered(20), vacantAddress(t)
	stuck := newProxy(t, c.addresses()[0], nil)
	r := connect(t, stuck.address+","+late)
	r.create(meanSpec, names...)
	stuck.deaf.Store(true)
	w, rounds := r.NewWriter(r.ctx), 0
	write := func() {
		for _, name := range names {
			must(t, w.Observe(name, 1))
		}
		must(t, w.ObserveAt(names[0], time.Now(), 1)) // which ends the batch
		rounds++
		time.Sleep(100 * time.Millisecond)
	}
	write()
	c.join(late)
	probes := func() int { return metric(t, c.nodes[1], `rpc_requests_total\{code="OK",method="GetCluster"\}`) }
	for before := probes(); probes() == before; {
		time.Sleep(10 * time.Millisecond)
	}
	write()
	write()
	stuck.cut()
	must(t, w.Close(r.ctx))
	r.wantMean(names[0], 2*rounds, 1)
	for _, name := range names[1:] {
		r.wantMean(name, rounds, 1)
	}
}

func leavesASilentNode(t *testing.T, database *pgtest.Server) {
	c, names := startCluster(t, database, 2), numbered(20)
	silent := newProxy(t, c.addresses()[0], nil)
	// The limit is below the time in which pings would find the connection dead.
	r := connect(t, silent.address+","+c.addresses()[1], monro.WithRetryLimit(12*time.Second))
	r.create(meanSpec, names...)
	silent.mute.Store(true)
	w := r.NewWriter(r.ctx)
	for _, name := range names {
		must(t, w.Observe(name, 1))
	}
	for _, name := range names {
		must(t, r.Observe(r.ctx, name, 3))
	}
	must(t, w.Close(r.ctx))
	for _, name := range names {
		r.wantMean(name, 2, 2)
	}
	if metric(t, c.nodes[0], "observations_duplicate_total") == 0 {
		t.Error("nothing was sent again")
	}
}

func refusesStrangers(t *testing.T, database *pgtest.Server) {
	one, other := startCluster(t, database, 1).addresses()[0], startCluster(t, database, 1).addresses()[0]
	for stranger, want := range map[string]string{other: "are in different clusters", newRig(t).address: "is in no cluster"} {
		r := connect(t, one+","+stranger)
		w := r.NewWriter(r.ctx)
		must(t, w.Observe("a", 1))
		doubt := errorAs[*monro.DoubtError](t, w.Close(r.ctx))
		for _, err := range []error{doubt, r.Observe(r.ctx, "a", 1)} {
			if text := fmt.Sprint(err); !strings.Contains(text, want) || !strings.Contains(text, stranger) || doubt.Unsent != 1 {
				t.Errorf("got the error %v; want one that names %s and says %q, with nothing sent", err, stranger, want)
			}
		}
	}
	nowhere := connect(t, vacantAddress(t)+","+vacantAddress(t))
	wantError(t, errorOf(nowhere.Cluster(nowhere.ctx)), monro.ErrUnreachable)
	if _, err := monro.Connect(one + ","); err == nil {
		t.Error("an empty address was taken")
	}
}
