package engine_test

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/monro/monro/internal/codec"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/engine/record/recordtest"
	"github.com/monro/monro/server/internal/rpc"
	"github.com/monro/monro/server/internal/store"
)

// A mapStore is one shard in a map, which opens fast enough for fuzzing.
type mapStore struct {
	mu      sync.Mutex
	records map[string][]byte // by section and then key
}

func mapKey(section store.Section, key string) string { return string(rune(section)) + key }

func (*mapStore) Shards() int     { return 1 }
func (*mapStore) Writable() error { return nil }
func (*mapStore) Close() error    { return nil }

func (s *mapStore) clone() *mapStore {
	s.mu.Lock()
	defer s.mu.Unlock()
	return &mapStore{records: maps.Clone(s.records)}
}

func (s *mapStore) Load(_ context.Context, _ int, visit func(store.Record) error) error {
	records := s.clone().records
	for _, key := range slices.Sorted(maps.Keys(records)) {
		if err := visit(store.Record{Section: store.Section(key[0]), Key: key[1:], Value: records[key]}); err != nil {
			return err
		}
	}
	return nil
}

func (s *mapStore) Commit(_ context.Context, changes []store.Change) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, change := range changes {
		for _, stored := range change.Records {
			s.records[mapKey(stored.Section, stored.Key)] = slices.Clone(stored.Value)
		}
		maps.DeleteFunc(s.records, func(key string, value []byte) bool {
			position := store.JournalPosition(key[1:])
			return value == nil || store.Section(key[0]) == store.Journal && position >= change.TrimFrom && position < change.TrimTo
		})
	}
	return nil
}

func openMap(s *mapStore, logger *zap.Logger) (*engine.Engine, error) {
	return engine.Open(context.Background(), engine.Config{Store: s, Logger: logger, Now: func() time.Time { return time.Unix(1e9, 0) }})
}

// exercise makes calls that leave, and use, every sort of record and journal item.
func exercise(live *engine.Engine, writer string) error {
	ctx, e := context.Background(), rpc.New(live)
	var errs []error
	note := func(_ any, err error) { errs = append(errs, err) }
	for i, spec := range []string{meanSpec, quantileSpec, filterSpec, rootSpec} {
		note(e.CreateEstimator(ctx, &monrov1.CreateEstimatorRequest{Name: "mqfr"[i : i+1], Spec: parseSpec(spec)}))
	}
	asked, err := e.Ask(ctx, &monrov1.AskRequest{Name: "r", Count: 2, RequestId: writer})
	if note(nil, err); err == nil {
		note(e.Tell(ctx, &monrov1.TellRequest{Name: "r", Results: []*monrov1.Result{{Id: asked.GetTrials()[0].GetId(), Values: []float64{1}}}}))
	}
	note(e.Observe(ctx, fromWriter(writer, 1, &monrov1.ObserveRequest{Names: []string{"m", "q", "m"}, Values: []float64{1, 2, math.NaN()}, Times: []int64{5, 3, 9}})))
	note(e.Observe(ctx, fromWriter(writer, 2, batchFor("q", 3, 4))))
	note(e.Filter(ctx, &monrov1.FilterRequest{Name: "f", Inputs: []float64{1, 2}, Targets: []float64{3, 4}, Writer: writer, Sequence: 3}))
	note(e.Observe(ctx, fromWriter("brief", 1, batchFor("m", 5))))
	note(e.ReleaseWriter(ctx, &monrov1.ReleaseWriterRequest{Writer: "brief"}))
	note(e.ListEstimates(ctx, &monrov1.ListEstimatesRequest{}))
	return errors.Join(errs...)
}

// crashedStore has the checkpoint of one life, and the journal of the next.
func crashedStore(t testing.TB) (crashed *mapStore) {
	s := &mapStore{records: map[string][]byte{}}
	for _, writer := range []string{"saved", "journalled"} {
		e, err := openMap(s, nil)
		if err != nil {
			t.Fatal(err)
		}
		err = exercise(e, writer)
		crashed = s.clone()
		if err := errors.Join(err, e.Close()); err != nil {
			t.Fatal(err)
		}
	}
	return crashed
}

// fuzzRecords replaces one record of a real store, with a checksum that is right.
// unwrap takes the bytes to fuzz out of a record's body, and wrap puts them back.
func fuzzRecords(f *testing.F, unwrap, wrap func([]byte) []byte, sections ...store.Section) {
	good := crashedStore(f)
	var keys []string
	for _, key := range slices.Sorted(maps.Keys(good.records)) {
		if slices.Contains(sections, store.Section(key[0])) {
			stored := good.records[key]
			f.Add(uint8(len(keys)), unwrap(stored[1:len(stored)-len(recordtest.WithChecksum(nil))]))
			keys = append(keys, key)
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, fuzzed []byte) {
		s := good.clone()
		s.records[keys[int(which)%len(keys)]] = recordtest.WithChecksum(append([]byte{recordtest.Version}, wrap(fuzzed)...))
		checkRefusedOrServed(t, s)
	})
}

// checkRefusedOrServed wants a store refused as damaged and left alone, or else
// served without a panic, caught or not, and saved in a form that loads.
func checkRefusedOrServed(t *testing.T, s *mapStore) {
	before := s.clone()
	core, logs := observer.New(zap.ErrorLevel)
	e, err := openMap(s, zap.New(core))
	if err != nil {
		if !errors.Is(err, codec.ErrDamaged) && !errors.Is(err, codec.ErrNewerFormat) || strings.Contains(err.Error(), "panic: ") {
			t.Fatalf("the error is %v; want a damaged record or a newer format", err)
		}
		if !maps.EqualFunc(s.records, before.records, slices.Equal) {
			t.Fatal("a store that was refused has been changed")
		}
		return
	}
	for _, writer := range []string{"saved", "journalled", "new"} {
		_ = exercise(e, writer) // any call may be refused, since the record may say anything
	}
	crashed := s.clone()
	_ = e.Close() // an estimator may be in quarantine
	for _, entry := range logs.FilterFieldKey("stack").All() {
		t.Fatalf("%s: %v", entry.Message, entry.ContextMap())
	}
	for _, left := range []*mapStore{crashed, s} {
		if e, err = openMap(left, nil); err != nil {
			t.Fatalf("what the engine saved does not load: %v", err)
		}
		_ = e.Close()
	}
}

func FuzzJournalRecord(f *testing.F) {
	unwrap := func(body []byte) (items []byte) {
		c := codec.Reader(body)
		c.Bytes(&items)
		return items
	}
	wrap := func(items []byte) []byte {
		c := codec.Writer(nil)
		c.Bytes(&items)
		return c.Buffer()
	}
	fuzzRecords(f, unwrap, wrap, store.Journal)
}

func FuzzCheckpointRecord(f *testing.F) {
	fuzzRecords(f, slices.Clone, slices.Clone, store.Header, store.States, store.Writers)
}
