package engine_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/goleak"
	"go.uber.org/zap"
	"google.golang.org/protobuf/encoding/protojson"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/rpc"
	"github.com/monro/monro/server/internal/store"
	"github.com/monro/monro/server/internal/store/pebblestore"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	meanSpec     = `{"mean": {}}`
	quantileSpec = `{"quantile": {}}`
	filterSpec   = `{"filter": {"taps": 2, "lms": {"step": 0.1}}}`
	rootSpec     = `{"root": {"parameters": [{"name": "x", "start": 5}], "robbinsMonro": {"schedule": {"gain": 1, "power": 1}}}}`
	rigShards    = 4
)

var errDisk = errors.New("the disk failed")

// A rig is the API of an engine on Pebble on a file system that can lose power, with a
// clock that moves only when told, and a hook around each commit.
type rig struct {
	*testing.T
	*rpc.Service
	live   *engine.Engine
	config engine.Config
	fs     *vfs.MemFS
	store  *hookedStore
	clock  atomic.Int64
}

type commitHook func(changes []store.Change, write func() error) error

type hookedStore struct {
	store.Store
	hook atomic.Pointer[commitHook]
	full atomic.Bool
}

func (s *hookedStore) Writable() error {
	if s.full.Load() {
		return store.ErrFull
	}
	return nil
}

func (s *hookedStore) Commit(ctx context.Context, changes []store.Change) error {
	write := func() error { return s.Store.Commit(ctx, changes) }
	if hook := s.hook.Load(); hook != nil {
		return (*hook)(changes, write)
	}
	return write()
}

func newRig(t *testing.T, config engine.Config) *rig {
	r := &rig{T: t, config: config, fs: vfs.NewCrashableMem()}
	r.clock.Store(time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano())
	r.config.Now = func() time.Time { return time.Unix(0, r.clock.Load()) }
	r.must(r.open())
	t.Cleanup(r.stop)
	return r
}

// around returns a rig with no disk or clock of its own.
func around(t *testing.T, e *engine.Engine) *rig { return &rig{T: t, Service: rpc.New(e), live: e} }

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) open() error {
	opened, err := pebblestore.Open(pebblestore.Options{Dir: "data", FS: r.fs, Shards: rigShards, Logger: zap.NewNop()})
	r.must(err)
	r.store = &hookedStore{Store: opened}
	r.config.Store = r.store
	r.live, err = engine.Open(context.Background(), r.config)
	r.Service = rpc.New(r.live)
	return err
}

func (r *rig) stop() {
	if r.live != nil {
		_ = r.live.Close() // a test may have left the store failing
	}
	r.must(r.store.Close())
}

func (r *rig) restart() {
	r.must(r.live.Close())
	r.must(r.store.Close())
	r.must(r.open())
}

// powerCut returns the disk as it would be now, with some of what was not synced.
func (r *rig) powerCut(keptPercent int, rng *rand.Rand) *vfs.MemFS {
	return r.fs.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: keptPercent, RNG: rng})
}

func (r *rig) reopenOn(disk *vfs.MemFS) {
	r.stop()
	r.fs = disk
	r.must(r.open())
}

func (r *rig) crash() { r.reopenOn(r.powerCut(0, nil)) }

func (r *rig) pass(d time.Duration) { r.clock.Add(int64(d)) }

func (r *rig) onCommit(hook commitHook) { r.store.hook.Store(&hook) }

// holdNextCommit stops the next commit. The test learns when it has begun, and
// then says how it ends; an error means that nothing is written.
func (r *rig) holdNextCommit() (begun <-chan struct{}, end func(error)) {
	started, verdict := make(chan struct{}), make(chan error, 1)
	hooked := r.store
	r.onCommit(func(_ []store.Change, write func() error) error {
		hooked.hook.Store(nil)
		close(started)
		if err := <-verdict; err != nil {
			return err
		}
		return write()
	})
	var once sync.Once
	end = func(err error) { once.Do(func() { verdict <- err }) }
	r.Cleanup(func() { end(nil) })
	return started, end
}

// awaitReload returns once every shard serves again.
func (r *rig) awaitReload() {
	for !r.live.AllServe() {
		time.Sleep(time.Millisecond)
	}
}

// stored counts the store's records by section.
func (r *rig) stored() map[store.Section]int {
	counts := map[store.Section]int{}
	for index := range rigShards {
		r.must(r.store.Load(r.Context(), index, func(stored store.Record) error {
			counts[stored.Section]++
			return nil
		}))
	}
	return counts
}

// nameOn returns a name that belongs to the given shard.
func (r *rig) nameOn(shard int, prefix string) string {
	for i := 0; ; i++ {
		if name := fmt.Sprint(prefix, i); r.live.Shards.Of(name) == shard {
			return name
		}
	}
}

func (r *rig) create(name, spec string) *monrov1.Estimator {
	r.Helper()
	created, err := r.CreateEstimator(r.Context(), &monrov1.CreateEstimatorRequest{Name: name, Spec: parseSpec(spec)})
	r.must(err)
	return created
}

func (r *rig) get(name string) *monrov1.Estimate {
	r.Helper()
	estimate, err := r.GetEstimate(r.Context(), &monrov1.GetEstimateRequest{Name: name})
	r.must(err)
	return estimate
}

func (r *rig) expectCount(name string, want uint64) {
	r.Helper()
	if got := r.get(name).GetCount(); got != want {
		r.Fatalf("%s has counted %d, want %d", name, got, want)
	}
}

func (r *rig) expectError(err error, reason fault.Reason, words string) {
	r.Helper()
	if err == nil || fault.ReasonOf(err) != reason || !strings.Contains(err.Error(), words) {
		r.Fatalf("got the error %v; want %v with the words %q", err, reason.API(), words)
	}
}

func (r *rig) observe(req *monrov1.ObserveRequest) *monrov1.ObserveResponse {
	r.Helper()
	response, err := r.Observe(r.Context(), req)
	r.must(err)
	return response
}

func (r *rig) observeError(req *monrov1.ObserveRequest) error {
	_, err := r.Observe(r.Context(), req)
	return err
}

func batchFor(name string, values ...float64) *monrov1.ObserveRequest {
	return &monrov1.ObserveRequest{Names: []string{name}, Values: values}
}

func fromWriter(writer string, sequence uint64, req *monrov1.ObserveRequest) *monrov1.ObserveRequest {
	req.Writer, req.Sequence = writer, sequence
	return req
}

func ramp(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = float64(i)
	}
	return values
}

func parseSpec(text string) *monrov1.Spec {
	spec := &monrov1.Spec{}
	if err := protojson.Unmarshal([]byte(text), spec); err != nil {
		panic(err)
	}
	return spec
}
