package alert_test

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"google.golang.org/protobuf/encoding/protojson"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/alert"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/rpc"
	"github.com/monro/monro/server/internal/store"
)

const (
	// promise is the time in which an alert is posted. Tests run on a simulated clock, which work does not move.
	promise   = 10 * time.Second
	rigShards = 4

	trackerSpec, sensorSpec = `{"tracker": {}}`, `{"sensor": {}}`
	// This quantile is silent from ten seconds after any reading.
	impatientSpec = `{"quantile": {"memoryDuration": "10s"}}`
)

// A disk is a store in memory.
type disk struct {
	mu      sync.Mutex
	records map[place][]byte
	// failure is returned by commits, and full by Writable.
	failure, full error
}

type place struct {
	shard   int
	section store.Section
	key     string
}

func (d *disk) Shards() int  { return rigShards }
func (d *disk) Close() error { return nil }

func (d *disk) locked(do func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	do()
}

func (d *disk) Writable() (err error) {
	d.locked(func() { err = d.full })
	return err
}

func (d *disk) clone() (clone *disk) {
	d.locked(func() { clone = &disk{records: maps.Clone(d.records)} })
	return clone
}

func (d *disk) Load(_ context.Context, shard int, visit func(store.Record) error) (err error) {
	records := d.clone().records
	for _, p := range slices.SortedFunc(maps.Keys(records), func(a, b place) int {
		return cmp.Or(cmp.Compare(a.section, b.section), cmp.Compare(a.key, b.key))
	}) {
		if p.shard == shard && err == nil {
			err = visit(store.Record{Section: p.section, Key: p.key, Value: records[p]})
		}
	}
	return err
}

func (d *disk) Commit(_ context.Context, changes []store.Change) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.failure != nil {
		return d.failure
	}
	for _, change := range changes {
		for _, r := range change.Records {
			if p := (place{change.Shard, r.Section, r.Key}); r.Value == nil {
				delete(d.records, p)
			} else {
				d.records[p] = slices.Clone(r.Value)
			}
		}
		for position := change.TrimFrom; position < change.TrimTo; position++ {
			delete(d.records, place{change.Shard, store.Journal, store.JournalKey(position)})
		}
	}
	return nil
}

func (d *disk) notes() (count int) {
	for p := range d.clone().records {
		if p.section == store.Notes {
			count++
		}
	}
	return count
}

// A received is a post, as a receiver reads it.
type received struct {
	Text   string
	Alerts []receivedAlert
	bytes  int
	time   time.Time
}

type receivedAlert struct {
	ID, Name, Code, State, Reason, Message string
	Flapping                               bool
	Time                                   time.Time
	Estimate                               json.RawMessage
}

// An inbox is a receiver. Its verdict, if set, answers each post.
type inbox struct {
	mu              sync.Mutex
	verdict         func(context.Context, received) error
	tried, accepted []received
}

func (in *inbox) Post(ctx context.Context, body []byte) error {
	post := received{bytes: len(body), time: time.Now()}
	if err := json.Unmarshal(body, &post); err != nil {
		panic(err)
	}
	in.mu.Lock()
	verdict := in.verdict
	in.tried = append(in.tried, post)
	in.mu.Unlock()
	if verdict != nil {
		if err := verdict(ctx, post); err != nil {
			return err
		}
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	in.accepted = append(in.accepted, post)
	return nil
}

func (in *inbox) judge(verdict func(context.Context, received) error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.verdict = verdict
}

func (in *inbox) answer(err error) { in.judge(func(context.Context, received) error { return err }) }

// take returns the posts since it was last called.
func (in *inbox) take() (tried, accepted []received) {
	in.mu.Lock()
	defer in.mu.Unlock()
	tried, accepted, in.tried, in.accepted = in.tried, in.accepted, nil, nil
	return tried, accepted
}

func alertsOf(posts []received) (alerts []receivedAlert) {
	for _, post := range posts {
		alerts = append(alerts, post.Alerts...)
	}
	return alerts
}

// A rig is an engine with its API and its alerter.
type rig struct {
	parts atomic.Value // of map[string]alert.Part
	*testing.T
	*rpc.Service
	*inbox
	config  engine.Config
	disk    *disk
	live    *engine.Engine
	alerter *alert.Alerter
	log     *zap.Logger
	logs    *observer.ObservedLogs
	random  *rand.Rand
}

func simulate(t *testing.T, test func(*rig)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		core, logs := observer.New(zap.InfoLevel)
		r := &rig{T: t, inbox: &inbox{}, disk: &disk{records: map[place][]byte{}}, log: zap.New(core), logs: logs, random: rand.New(rand.NewPCG(17, 2))}
		r.start()
		defer r.stop()
		test(r)
	})
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) ownParts() map[string]alert.Part {
	parts, _ := r.parts.Load().(map[string]alert.Part)
	return parts
}

func (r *rig) start() {
	if r.config.Store = nil; r.disk != nil {
		r.config.Store = r.disk
	}
	live, err := engine.Open(r.Context(), r.config)
	r.must(err)
	r.live, r.Service, r.alerter = live, rpc.New(live), alert.Start(live.Shards, r.ownParts, r.inbox, r.log)
}

func (r *rig) stop() {
	r.alerter.Stop()
	_ = r.live.Close() // a test may have left the disk failing
}

func (r *rig) restart() {
	r.stop()
	time.Sleep(time.Minute)
	r.start()
}

// kill is restart, but nothing that the daemon does as it stops reaches the disk or the receiver.
func (r *rig) kill() {
	synctest.Wait()
	left, verdict := r.disk.clone(), r.verdict
	r.answer(errDown)
	r.stop()
	r.judge(verdict)
	time.Sleep(time.Minute)
	r.disk = left
	r.start()
}

func parseSpec(text string) *monrov1.Spec {
	spec := &monrov1.Spec{}
	if err := protojson.Unmarshal([]byte(text), spec); err != nil {
		panic(err)
	}
	return spec
}

func (r *rig) create(name, spec string) {
	r.Helper()
	_, err := r.CreateEstimator(r.Context(), &monrov1.CreateEstimatorRequest{Name: name, Spec: parseSpec(spec)})
	r.must(err)
}

func (r *rig) remove(name string) {
	r.Helper()
	r.must(r.live.Delete(r.Context(), name, nil))
}

func (r *rig) observe(name string, values ...float64) {
	r.Helper()
	_, err := r.Observe(r.Context(), &monrov1.ObserveRequest{Names: []string{name}, Values: values})
	r.must(err)
}

// noise is so many readings around 20.
func (r *rig) noise(count int, spread float64) (values []float64) {
	for range count {
		values = append(values, 20+spread*r.random.NormFloat64())
	}
	return values
}

// healthy makes a tracker that can turn stuck. Its readings arrive together, so it does not learn when to call itself silent.
func (r *rig) healthy(name string) {
	r.create(name, trackerSpec)
	r.observe(name, r.noise(300, 1)...)
}

func (r *rig) freeze(name string) { r.observe(name, slices.Repeat([]float64{20.5}, 60)...) }
func (r *rig) thaw(name string)   { r.observe(name, r.noise(50, 1)...) }

// fleet makes so many impatient estimators, and returns their names.
func (r *rig) fleet(count int) (names []string) {
	_, err := r.CreateTemplate(r.Context(), &monrov1.CreateTemplateRequest{Pattern: "fleet/*", Spec: parseSpec(impatientSpec)})
	r.must(err)
	for i := range count {
		names = append(names, fmt.Sprint("fleet/", i))
	}
	return names
}

func (r *rig) observeEach(names []string) {
	r.Helper()
	_, err := r.Observe(r.Context(), &monrov1.ObserveRequest{Names: names, Values: r.noise(len(names), 1)})
	r.must(err)
}

// expectAfter lets time pass, and wants exactly these alerts since the last call, such as "a stuck raised" and "a stuck cleared deleted".
func (r *rig) expectAfter(wait time.Duration, want ...string) []receivedAlert {
	r.Helper()
	time.Sleep(wait)
	synctest.Wait()
	_, posts := r.take()
	alerts := alertsOf(posts)
	var got []string
	for _, a := range alerts {
		got = append(got, strings.TrimSpace(strings.Join([]string{a.Name, a.Code, a.State, a.Reason}, " ")))
	}
	if !slices.Equal(got, want) {
		r.Fatalf("got %q; want %q", got, want)
	}
	return alerts
}

func (r *rig) expect(want ...string) []receivedAlert {
	r.Helper()
	return r.expectAfter(promise, want...)
}
