package backlog

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/store"
)

// A counter is an estimator that only counts. Its state is that, its journal position, and some padding.
type counter struct {
	slot  Slot
	count uint64
	fault error
}

const stateBytes = 500

func (c *counter) AppendState(buffer []byte, position uint64) ([]byte, error) {
	buffer = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(buffer, c.count), position)
	return append(buffer, make([]byte, stateBytes-16)...), c.fault
}

// A fleet is counters named "0", "1" and so on, one writer, and their store.
type fleet struct {
	Backlog
	counters  []*counter
	writer    record.Writer
	scheduled bool
	disk      map[store.Section]map[string][]byte
}

func newFleet(size, pieceBytes int) *fleet {
	f := &fleet{disk: map[store.Section]map[string][]byte{store.Header: {}, store.States: {}, store.Writers: {}, store.Journal: {}}}
	f.Backlog = New(f, pieceBytes)
	for i := range size {
		f.counters = append(f.counters, &counter{})
		f.SaveState(strconv.Itoa(i), 0)
	}
	return f
}

func (f *fleet) Schedule(int)                 { f.scheduled = true }
func (f *fleet) Header() *record.Header       { return &record.Header{} }
func (f *fleet) Writer(string) *record.Writer { return &f.writer }
func (f *fleet) Note(string) []byte           { return nil }

func (f *fleet) Template(string) *monrov1.Template { return nil }
func (f *fleet) State(name string) (State, *Slot) {
	i, _ := strconv.Atoi(name)
	return f.counters[i], &f.counters[i].slot
}

func (f *fleet) observe(i, count int) {
	f.counters[i].count += uint64(count)
	f.AddRun(strconv.Itoa(i), &f.counters[i].slot, &record.Run{Incarnation: uint64(i), Values: make([]float64, count)}, count)
	f.writer.Mark++
	f.AddWriterItem(&record.Item{Kind: record.ReceiptItem, Writer: "w"})
}

// commit does nothing unless it was asked for, and returns how many states it wrote.
func (f *fleet) commit(t *testing.T) (states int) {
	if !f.scheduled {
		return 0
	}
	f.scheduled = false
	change, _, err := f.Drain(f, new([]byte))
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range change.Records {
		if f.disk[r.Section][r.Key] = r.Value; r.Section == store.States {
			states++
		}
	}
	for position := change.TrimFrom; position < change.TrimTo; position++ {
		delete(f.disk[store.Journal], store.JournalKey(position))
	}
	return states
}

// crash returns the fleet that the store alone leads to.
func (f *fleet) crash(t *testing.T) *fleet {
	loaded := &fleet{disk: f.disk}
	loaded.Backlog = New(loaded, f.pieceBytes)
	r := loaded.Recover()
	var errs []error
	if header := (&record.Header{}); f.disk[store.Header][""] != nil {
		errs = append(errs, header.Parse(f.disk[store.Header][""]), loaded.writer.Parse(f.disk[store.Writers]["w"]))
		r.Header(header)
	}
	for i := range f.counters {
		state := f.disk[store.States][strconv.Itoa(i)]
		loaded.counters = append(loaded.counters, &counter{count: binary.BigEndian.Uint64(state)})
		r.State(&loaded.counters[i].slot, len(state), binary.BigEndian.Uint64(state[8:]))
	}
	for _, key := range slices.Sorted(maps.Keys(f.disk[store.Journal])) {
		value, position := f.disk[store.Journal][key], store.JournalPosition(key)
		r.Journal(position, len(value))
		errs = append(errs, record.ParseJournal(value, func(it *record.Item) error {
			c, count := loaded.counters[it.Run.Incarnation], len(it.Run.Values)
			if it.Kind == record.RunItem && r.Run(position, fmt.Sprint(it.Run.Incarnation), &c.slot, count) {
				c.count += uint64(count)
			} else if it.Kind == record.ReceiptItem && r.WriterItem(position, "w") {
				loaded.writer.Mark++
			}
			return nil
		}))
	}
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
	return loaded
}

func TestEveryCommitLeavesEachObservationAndReceiptOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	f := newFleet(8, 2*stateBytes)
	midCheckpoint := 0
	for step := range 3000 {
		for range random.IntN(4) {
			f.observe(random.IntN(8), []int{1, 40, 100, 1000}[random.IntN(4)])
		}
		f.commit(t)
		loaded := f.crash(t)
		if loaded.writer.Mark != f.writer.Mark || !slices.EqualFunc(loaded.counters, f.counters, func(a, b *counter) bool { return a.count == b.count }) {
			t.Fatalf("after commit %d the store differs from the memory", step)
		}
		if random.IntN(10) == 0 {
			if f.checkpoint != nil {
				midCheckpoint++
			}
			f = loaded
		}
	}
	for f.Close(); f.scheduled; {
		f.commit(t)
	}
	if left := len(f.disk[store.Journal]); left != 0 || midCheckpoint == 0 {
		t.Errorf("%d records of the journal are left after closing, and %d crashes came during a checkpoint", left, midCheckpoint)
	}
}

func TestACheckpointWaitsUntilItIsCheaperAndComesInPieces(t *testing.T) {
	const size, perPiece = 100, 10
	f := newFleet(size, perPiece*(stateBytes+recordOverhead))
	f.commit(t)
	var pieces []int
	journalled := 0
	for len(pieces) == 0 {
		for i := range size {
			f.observe(i, 1)
		}
		journalled = f.JournalBytes() + f.journal.Len()
		for f.scheduled {
			if states := f.commit(t); states > 0 {
				pieces = append(pieces, states)
			}
		}
	}
	if cost := size*stateBytes + (size+1)*recordOverhead; journalled <= cost || journalled > cost+cost/10 {
		t.Errorf("a checkpoint that costs %d bytes came after %d of journal", cost, journalled)
	}
	if !slices.Equal(pieces, slices.Repeat([]int{perPiece}, size/perPiece)) || len(f.disk[store.Journal]) != 0 {
		t.Errorf("the pieces had %v states, and left %d records of the journal", pieces, len(f.disk[store.Journal]))
	}
}

func TestAStateThatCannotBeSavedIsNamed(t *testing.T) {
	f := newFleet(3, stateBytes)
	f.counters[1].fault = errors.New("a number is not finite")
	_, _, err := f.Drain(f, new([]byte))
	if unsaved, ok := errors.AsType[*SaveError](err); !ok || unsaved.Record.Key != "1" || !errors.Is(err, f.counters[1].fault) {
		t.Errorf("got %v", err)
	}
}
