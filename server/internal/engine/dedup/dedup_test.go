package dedup

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
)

var now = time.Unix(1e9, 0)

type budget struct{ used, limit int64 }

func (b *budget) ChargeReceipts(bytes int64) { b.used += bytes }
func (b *budget) ReceiptsFull() bool         { return b.used > b.limit }

func expect(t *testing.T, table *Table, id BatchID, want string) {
	t.Helper()
	got := "new"
	if receipt, err := table.Lookup(id, now); err != nil {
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
	memory := &budget{limit: math.MaxInt64}
	table := new(NewTable(1, memory))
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
	if !table.Release("w") || table.Release("w") || table.Stored("w") != nil || memory.used != 0 {
		t.Errorf("a released writer is still known, or charged %d bytes", memory.used)
	}
}

func TestOnlyNewWritersAreRefusedAtALimit(t *testing.T) {
	for _, table := range []*Table{new(NewTable(1, &budget{limit: 1 << 20})), new(NewTable(10, &budget{}))} {
		table.Remember(BatchID{Writer: "old", Sequence: 1}, &record.Receipt{}, now)
		expect(t, table, BatchID{Writer: "new", Sequence: 1}, "TOO_MANY_WRITERS")
		expect(t, table, BatchID{Writer: "old", Sequence: 2}, "new")
		expect(t, table, BatchID{}, "new")
	}
}

func TestOutputsAreBounded(t *testing.T) {
	table := new(NewTable(1, &budget{limit: math.MaxInt64}))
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
	if new(NewTable(1, &budget{used: 1})).Remember(BatchID{Writer: "w", Sequence: 1}, &r, now); r.Refused != 6 || !slices.Equal(r.Refusals, want[:1]) {
		t.Errorf("with no memory left, got %+v; want the whole count and the first refusal", r)
	}
}
