package dedup

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

var now = time.Unix(1e9, 0)

const alice, bob naming.Owner = "aaaaaaaaaaaaaaaa", "bbbbbbbbbbbbbbbb"

func newTable(maxWriters int, maxBytes int64) *Table {
	return new(NewPool(1, maxWriters, maxBytes).NewTable())
}

func batchOf(owner naming.Owner, id string, sequence, hash uint64) BatchID {
	return BatchID{Writer: naming.WriterKey(owner, id), Sequence: sequence, Hash: hash}
}

func expect(t *testing.T, table *Table, id BatchID, want string) {
	t.Helper()
	got := "new"
	receipt, err := table.Lookup(id, now)
	if receipt == nil && err == nil {
		err = table.Admit(id.Writer)
	}
	if err != nil {
		got = strings.TrimPrefix(fault.ReasonOf(err).API().String(), "ERROR_REASON_")
	} else if receipt != nil {
		got = fmt.Sprint("accepted ", receipt.Accepted)
	}
	if got != want {
		t.Fatalf("%+v: got %s, want %s", id, got, want)
	}
}

// The model keeps every answer, and works out which of them the window must still hold.
func TestATableAgreesWithAModel(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	table := newTable(1, math.MaxInt64)
	var applied []uint64
	var mark, acknowledged uint64
	for range 5000 {
		if mark += 1 + random.Uint64N(2); random.IntN(400) == 0 {
			acknowledged = max(acknowledged, mark-min(mark, 1+random.Uint64N(50)))
		}
		id := BatchID{Writer: "w", Sequence: mark, Acknowledged: acknowledged, Hash: mark}
		expect(t, table, id, "new")
		table.Remember(id, &record.Receipt{Accepted: uint32(mark)}, now)
		applied = append(applied, mark)
		if random.IntN(100) == 0 { // a restart
			stored := *table.Stored("w")
			table.Release("w")
			table.Load("w", stored, now)
		}

		old := mark - random.Uint64N(min(mark, 500))
		if old > acknowledged && slices.Contains(applied[max(0, len(applied)-record.MaxReceipts):], old) {
			expect(t, table, BatchID{Writer: "w", Sequence: old, Hash: old}, fmt.Sprint("accepted ", old))
			expect(t, table, BatchID{Writer: "w", Sequence: old}, "SEQUENCE_REUSED")
		} else {
			expect(t, table, BatchID{Writer: "w", Sequence: old, Hash: old}, "SEQUENCE_PASSED")
		}
	}
	if !table.Release("w") || table.Release("w") || table.Stored("w") != nil || table.pool.Bytes() != 0 {
		t.Errorf("a released writer is still known, or charged %d bytes", table.pool.Bytes())
	}
}

func TestOnlyNewWritersAreRefusedAtALimit(t *testing.T) {
	for _, table := range []*Table{newTable(1, 1<<20), newTable(10, 0)} {
		table.Remember(BatchID{Writer: "old", Sequence: 1}, &record.Receipt{}, now)
		expect(t, table, BatchID{Writer: "new", Sequence: 1}, "TOO_MANY_WRITERS")
		expect(t, table, BatchID{Writer: "old", Sequence: 2}, "new")
		expect(t, table, BatchID{}, "new")
	}
}

func TestOutputsAreBounded(t *testing.T) {
	table := newTable(1, math.MaxInt64)
	for i, outputs := range []int{1, MaxKeptOutputs / 2, MaxKeptOutputs / 2} {
		table.Remember(BatchID{Writer: "w", Sequence: uint64(i + 1)}, &record.Receipt{Outputs: make([]float64, outputs)}, now)
	}
	expect(t, table, BatchID{Writer: "w", Sequence: 1}, "SEQUENCE_PASSED")
	expect(t, table, BatchID{Writer: "w", Sequence: 2}, "accepted 0")
}

func TestRefusalsInARowAreOne(t *testing.T) {
	var r record.Receipt
	for _, index := range []int{0, 2, 5} {
		Refuse(&r, "a", index, 2, fault.NotFinite.Errorf("at %d", index))
	}
	want := []record.Refusal{{Name: "a", Count: 4, Reason: fault.NotFinite, Message: "at 0"}, {Name: "a", Index: 5, Count: 2, Reason: fault.NotFinite, Message: "at 5"}}
	if r.Refused != 6 || !slices.Equal(r.Refusals, want) {
		t.Errorf("got %+v", r)
	}
	if newTable(1, 0).Remember(BatchID{Writer: "w", Sequence: 1}, &r, now); r.Refused != 6 || !slices.Equal(r.Refusals, want[:1]) {
		t.Errorf("with no memory left, got %+v; want the whole count and the first refusal", r)
	}
}

func TestOwnersShareAnIDButNotAWriter(t *testing.T) {
	table := newTable(10, math.MaxInt64)
	table.Remember(batchOf(alice, "w", 3, 1), &record.Receipt{Accepted: 1}, now)
	expect(t, table, batchOf(bob, "w", 3, 2), "new")
	table.Remember(batchOf(bob, "w", 900, 2), &record.Receipt{}, now)
	expect(t, table, batchOf(alice, "w", 4, 3), "new")
	expect(t, table, batchOf(bob, "w", 3, 1), "accepted 1") // the very batch, as after a change of token
	table.Release(naming.WriterKey(bob, "w"))
	expect(t, table, batchOf(alice, "w", 3, 1), "accepted 1")
	if table.Release(naming.WriterKey(alice, "w")); table.pool.Bytes() != 0 || table.MayKnow("w") {
		t.Errorf("%d bytes are left", table.pool.Bytes())
	}
}

func TestAWriterFromBeforeOwnersCountsNothingTwice(t *testing.T) {
	table := newTable(10, math.MaxInt64)
	table.Load("w", record.Writer{Mark: 7, Receipts: []record.Receipt{{Sequence: 7, Hash: 1, Accepted: 1}}}, now)
	expect(t, table, batchOf(alice, "w", 7, 1), "accepted 1")
	expect(t, table, batchOf(alice, "w", 6, 1), "SEQUENCE_PASSED")
	expect(t, table, batchOf(bob, "w", 7, 2), "new")
	if key := naming.WriterKey(bob, "w"); !table.Release(key) || table.Release(key) {
		t.Error("a release did nothing, or a second did something")
	}
	expect(t, table, batchOf(bob, "w", 1, 2), "new")
	table.Remember(batchOf(alice, "w", 8, 2), &record.Receipt{}, now)
	expect(t, table, batchOf(alice, "w", 7, 1), "accepted 1")
}

func TestOneWriterCannotFillThePool(t *testing.T) {
	const tables, limit = 8, 1 << 20
	for name, receipt := range map[string]func() *record.Receipt{
		"refusals": func() *record.Receipt {
			return &record.Receipt{Refusals: slices.Repeat([]record.Refusal{{Message: strings.Repeat("x", 500)}}, 16)}
		},
		"outputs":      func() *record.Receipt { return &record.Receipt{Outputs: make([]float64, 1000)} },
		"huge outputs": func() *record.Receipt { return &record.Receipt{Outputs: make([]float64, limit/16)} },
	} {
		pool, all := NewPool(tables, 10, limit), []*Table{}
		for range tables {
			all = append(all, new(pool.NewTable()))
		}
		for sequence := range uint64(300) {
			for _, table := range all {
				table.Remember(batchOf(alice, "w", sequence+1, 0), receipt(), now)
			}
		}
		// Memory is found to be full only after the receipt that fills it.
		if most := limit + sizeOf(*receipt()); pool.Bytes() > most {
			t.Errorf("%s: the writer holds %d bytes; want at most %d", name, pool.Bytes(), most)
		}
		expect(t, all[0], batchOf(alice, "w", 1, 0), "SEQUENCE_PASSED")
		if name != "huge outputs" {
			expect(t, all[0], batchOf(alice, "w", 300, 0), "accepted 0")
			expect(t, all[0], batchOf(alice, "other", 1, 0), "new")
		}
		for _, table := range all {
			table.Close()
		}
		if pool.Bytes() != 0 {
			t.Errorf("%s: closed tables hold %d bytes", name, pool.Bytes())
		}
	}
}

func TestOneOwnersWritersCannotLockOutAnother(t *testing.T) {
	for _, table := range []*Table{newTable(100, math.MaxInt64), newTable(1000, 32<<10)} {
		fill := func(owner naming.Owner) (admitted int) {
			for ; table.Admit(naming.WriterKey(owner, fmt.Sprint(admitted))) == nil; admitted++ {
				table.Remember(batchOf(owner, fmt.Sprint(admitted), 1, 0), &record.Receipt{}, now)
			}
			return admitted
		}
		if first, second := fill(alice), fill(bob); second != 6 {
			t.Errorf("after %d writers of one owner, another had %d; want a sixteenth", first, second)
		}
	}
}

func TestATurnHoldsUpOnlyItsOwnWriter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var turns Turns
		var taken atomic.Int32
		held := turns.Take("0")
		for id := range 1000 {
			go func() {
				turns.Take(fmt.Sprint(id)).End()
				taken.Add(1)
			}()
		}
		synctest.Wait()
		before := taken.Load()
		held.End()
		if synctest.Wait(); before != 999 || taken.Load() != 1000 {
			t.Errorf("%d turns were taken meanwhile, and %d in all", before, taken.Load())
		}
	})
}
