package engine_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/engine/record/recordtest"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/store"
)

// measure counts the bytes committed from now on, and the most states in one shard's change.
func (r *rig) measure() (bytes, mostStates *atomic.Int64) {
	bytes, mostStates = &atomic.Int64{}, &atomic.Int64{}
	r.onCommit(func(changes []store.Change, write func() error) error {
		for _, change := range changes {
			states := int64(0)
			for _, stored := range change.Records {
				if bytes.Add(int64(len(stored.Key) + len(stored.Value))); stored.Section == store.States {
					states++
				}
			}
			mostStates.Store(max(mostStates.Load(), states))
		}
		return write()
	})
	return bytes, mostStates
}

func TestAHotEstimatorCostsOneStatePerCommit(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", quantileSpec)
	bytes, _ := r.measure()
	for range 10 {
		r.observe(batchFor("a", ramp(10_000)...))
	}
	if perCommit := bytes.Load() / 10; perCommit > 3200 || r.stored()[store.Journal] != 0 {
		t.Fatalf("%d bytes per commit, and the records %v", perCommit, r.stored())
	}
}

func TestSlowSensorsCostLittleMoreThanTheirJournal(t *testing.T) {
	const sensors, readings, pieceBytes = 200, 500, 10_000
	r := newRig(t, engine.Config{PieceBytes: pieceBytes})
	req := &columns{Values: ramp(sensors)}
	for i := range sensors {
		req.Names = append(req.Names, r.create(fmt.Sprint(i), quantileSpec).GetName())
		r.observe(batchFor(req.Names[i], ramp(2000)...)) // a full table, saved at once
	}
	r.restart()
	bytes, mostStates := r.measure()
	for range readings {
		r.observe(req)
	}
	perReading := bytes.Load() / (sensors * readings)
	t.Logf("%d bytes per reading", perReading)
	if perReading > 50 || mostStates.Load() == 0 || mostStates.Load() > pieceBytes/2500 {
		t.Errorf("%d bytes per reading, and up to %d states at once", perReading, mostStates.Load())
	}
	if left := r.stored()[store.Journal]; left == 0 || left > rigShards*readings/2 {
		t.Errorf("%d journal records are left of %d", left, rigShards*readings)
	}
	before := r.get("7")
	r.restart()
	if r.stored()[store.Journal] != 0 || !proto.Equal(before, r.get("7")) {
		t.Errorf("after a clean stop the records are %v and the estimate %v", r.stored(), r.get("7"))
	}
}

func TestAClosedEngineRefusesCalls(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	r.must(r.live.Close())
	r.expectError(r.observeError(batchFor("a", 1)), fault.Unavailable, "stopping")
}

func TestABadRecordIsNamedAndLeftAlone(t *testing.T) {
	spoilers := map[error]func([]byte) []byte{
		record.ErrDamaged: func(value []byte) []byte {
			value[len(value)/2] ^= 4
			return value
		},
		record.ErrNewerFormat: func([]byte) []byte {
			value, _ := codec.Append(nil, func(c *codec.Codec) { c.Version(recordtest.Version + 1) })
			return recordtest.WithChecksum(value)
		},
	}
	for section, words := range map[store.Section]string{store.Header: "the header", store.States: `the state of "a"`, store.Writers: `writer "w"`, store.Journal: "journal record"} {
		for want, spoil := range spoilers {
			t.Run(words+" "+want.Error(), func(t *testing.T) {
				r := newRig(t, engine.Config{})
				r.create("a", meanSpec)
				r.observe(fromWriter("w", 1, batchFor("a", 1)))
				r.restart()
				r.observe(batchFor("a", 2))

				good, bad := store.Change{Shard: r.live.Shards.Of("a")}, store.Change{Shard: r.live.Shards.Of("a")}
				r.must(r.store.Load(r.Context(), good.Shard, func(stored store.Record) error {
					if stored.Value = slices.Clone(stored.Value); stored.Section == section {
						good.Records = append(good.Records, stored)
						stored.Value = spoil(slices.Clone(stored.Value))
						bad.Records = append(bad.Records, stored)
					}
					return nil
				}))
				r.must(r.store.Commit(r.Context(), []store.Change{bad}))
				disk := r.powerCut(0, nil)
				r.stop()
				r.fs = disk
				if err := r.open(); !errors.Is(err, want) || !strings.Contains(err.Error(), words) {
					t.Fatalf("got %v", err)
				}
				r.must(r.store.Commit(r.Context(), []store.Change{good}))
				r.crash()
				r.expectCount("a", 2)
			})
		}
	}
}
