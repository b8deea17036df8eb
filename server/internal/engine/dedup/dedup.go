// Package dedup recognises a batch that is sent again, so that it counts once.
//
// For each writer a table keeps a mark: the highest sequence that has been applied. The mark
// alone would stop double counting, but would acknowledge data that was never counted: that
// of a script that starts again at sequence 1, or of a late retry that was overtaken. So a
// batch at or below the mark is answered only from its receipt, and is otherwise an error.
package dedup

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// A BatchID identifies a batch. Without a writer it promises nothing.
type BatchID struct {
	Writer string
	// Acknowledged is the sequence up to which the writer has had its answers, and needs no receipts.
	Sequence, Acknowledged uint64
	// Hash is of the batch's contents.
	Hash uint64
}

// Check refuses fields that do not go together.
func (id BatchID) Check() error {
	switch {
	case id.Writer != "" && id.Sequence == 0:
		return fault.InvalidRequest.Errorf("there is a writer but no sequence; number the writer's batches from 1")
	case id.Writer == "" && id.Sequence != 0:
		return fault.InvalidRequest.Errorf("there is a sequence but no writer; name the writer, or a resend would count twice")
	case id.Writer != "" && id.Acknowledged >= id.Sequence:
		return fault.InvalidRequest.Errorf("acknowledged is %d; want less than the sequence, which is %d", id.Acknowledged, id.Sequence)
	}
	return naming.CheckID("writer", id.Writer)
}

// A Budget is the memory that all tables share.
type Budget interface {
	ChargeReceipts(bytes int64)
	ReceiptsFull() bool
}

// A Table is the marks and receipts of some writers. It is not safe for concurrent use.
type Table struct {
	writers    map[string]*writer
	maxWriters int
	budget     Budget
}

// NewTable returns an empty table.
func NewTable(maxWriters int, budget Budget) Table {
	return Table{writers: map[string]*writer{}, maxWriters: maxWriters, budget: budget}
}

// Lookup returns the receipt of a batch that has been answered, nil for one that
// may be applied, or an error. The receipt is valid until the table next changes.
func (t *Table) Lookup(id BatchID, now time.Time) (*record.Receipt, error) {
	if id.Writer == "" {
		return nil, nil
	}
	w := t.writers[id.Writer]
	if w == nil {
		if len(t.writers) >= t.maxWriters || t.budget.ReceiptsFull() {
			return nil, fault.TooManyWriters.Errorf("the daemon remembers as many writers as it may; reuse writer ids or release them, and try again later")
		}
		return nil, nil
	}
	w.lastSeen = now
	if id.Sequence > w.Mark {
		return nil, nil
	}
	i, found := slices.BinarySearchFunc(w.Receipts, id.Sequence, func(r record.Receipt, sequence uint64) int { return cmp.Compare(r.Sequence, sequence) })
	switch {
	case !found:
		return nil, fault.SequencePassed.Errorf("writer %q has reached sequence %d already, and no answer to it is on record; it was not counted now. To start again, use a new writer id", id.Writer, id.Sequence)
	case w.Receipts[i].Hash != id.Hash:
		return nil, fault.SequenceReused.Errorf("writer %q has used sequence %d for other data; go on after its highest, or use a new writer id", id.Writer, id.Sequence)
	}
	return &w.Receipts[i], nil
}

// Remember keeps the answer to a writer's batch. It first makes r what a repeat will get, which the caller must store with the batch's effect.
func (t *Table) Remember(id BatchID, r *record.Receipt, now time.Time) {
	if len(r.Refusals) > 1 && t.budget.ReceiptsFull() {
		r.Refusals = []record.Refusal{r.Refusals[0]} // the counts stay whole
	}
	r.Sequence, r.Hash = id.Sequence, id.Hash
	t.Replay(id.Writer, id.Acknowledged, *r, now)
}

// Replay keeps a receipt that was stored.
func (t *Table) Replay(id string, acknowledged uint64, r record.Receipt, now time.Time) {
	w := t.writers[id]
	if w == nil {
		w = t.put(id, record.Writer{})
	}
	w.lastSeen = now
	t.budget.ChargeReceipts(w.push(acknowledged, r))
}

// Load takes a writer that was stored. Its retry period starts afresh, since it could not retry while the daemon was down.
func (t *Table) Load(id string, stored record.Writer, now time.Time) {
	t.put(id, stored).lastSeen = now
}

func (t *Table) put(id string, stored record.Writer) *writer {
	w := &writer{Writer: stored}
	t.writers[id] = w
	t.budget.ChargeReceipts(w.size())
	return w
}

// Stored is what to save of a writer, or nil if it is unknown. It is valid until the table next changes.
func (t *Table) Stored(id string) *record.Writer {
	if w := t.writers[id]; w != nil {
		return &w.Writer
	}
	return nil
}

// Release forgets a writer, and reports whether it was known.
func (t *Table) Release(id string) bool {
	w := t.writers[id]
	if w != nil {
		t.budget.ChargeReceipts(-w.size())
		delete(t.writers, id)
	}
	return w != nil
}

// All yields the writers' ids, and when each last sent a batch. They may be released meanwhile.
func (t *Table) All(yield func(id string, lastSeen time.Time) bool) {
	for id, w := range t.writers {
		if !yield(id, w.lastSeen) {
			return
		}
	}
}

// Turns makes one writer's batches take turns, even across connections. The zero value is ready.
type Turns struct{ stripes [256]sync.Mutex }

// Take waits for the writer's turn, which lasts until the result is unlocked.
func (t *Turns) Take(writer string) *sync.Mutex {
	turn := &t.stripes[xxhash.Sum64String(writer)%uint64(len(t.stripes))]
	turn.Lock()
	return turn
}
