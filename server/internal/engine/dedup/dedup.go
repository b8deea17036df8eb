// Package dedup recognises a batch that is sent again, so that it counts once.
//
// For each writer a table keeps a mark: the highest sequence that has been applied. The mark
// alone would stop double counting, but would acknowledge data that was never counted: that
// of a script that starts again at sequence 1, or of a late retry that was overtaken. So a
// batch at or below the mark is answered only from its receipt, and is otherwise an error.
//
// A writer belongs to the token that sent it, so the same id under another token is another writer.
// But the very same batch is a resend whoever sends it, so a change of token counts nothing twice.
package dedup

import (
	"sync/atomic"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// A Table is the marks and receipts of some writers, by their keys. It is not safe for concurrent use.
type Table struct {
	pool *Pool
	// writers has one of each id, which leads to its namesakes.
	writers  map[string]*writer
	count    int
	holdings map[naming.Owner]*holding
	// byHash counts the writers by the hashes of their ids.
	byHash *hashCounts
	closed bool
}

type hashCounts [1024]atomic.Int32

// NewTable returns an empty table.
func (p *Pool) NewTable() Table {
	return Table{pool: p, writers: map[string]*writer{}, holdings: map[naming.Owner]*holding{}, byHash: &hashCounts{}}
}

// Close gives back to the pool all that the table holds.
func (t *Table) Close() {
	t.closed = true
	for _, h := range t.holdings {
		h.charge(-h.bytes)
		h.pool = nil
	}
}

func (t *Table) holdingOf(owner naming.Owner) *holding {
	h := t.holdings[owner]
	if h == nil {
		if h = t.pool.newHolding(owner); t.closed {
			h.pool = nil
		}
		t.holdings[owner] = h
	}
	return h
}

func (t *Table) find(key string) *writer {
	owner, id := naming.SplitWriterKey(key)
	return t.writers[id].of(owner)
}

func (t *Table) hashCount(id string) *atomic.Int32 {
	return &t.byHash[xxhash.Sum64String(id)%uint64(len(t.byHash))]
}

// MayKnow is false only if no writer has this key's id. It alone is safe for concurrent use.
func (t *Table) MayKnow(key string) bool {
	_, id := naming.SplitWriterKey(key)
	return t.hashCount(id).Load() > 0
}

// Lookup returns the receipt of a batch that has been answered, nil for one that
// may be applied, or an error. The receipt is valid until the table next changes.
func (t *Table) Lookup(batch BatchID, now time.Time) (*record.Receipt, error) {
	if batch.Writer == "" {
		return nil, nil
	}
	owner, id := naming.SplitWriterKey(batch.Writer)
	first := t.writers[id]
	for w := first; w != nil; w = w.namesake {
		if r := w.receipt(batch.Sequence); r != nil && r.Hash == batch.Hash {
			w.lastSeen = now
			return r, nil
		}
	}
	w := first.of(owner)
	if w != nil {
		w.lastSeen = now
	} else if w = first.of(naming.Nobody); w == nil || w.receipt(batch.Sequence) != nil {
		// One that came with no token, or before tokens owned writers, may be this sender. Other data shows that it is not.
		return nil, nil
	}
	switch {
	case batch.Sequence > w.Mark:
		return nil, nil
	case w.receipt(batch.Sequence) == nil:
		return nil, fault.SequencePassed.Errorf("writer %q has reached sequence %d already, and no answer to it is on record; it was not counted now. To start again, use a new writer id", id, batch.Sequence)
	}
	return nil, fault.SequenceReused.Errorf("writer %q has used sequence %d for other data; go on after its highest, or use a new writer id", id, batch.Sequence)
}

// Admit refuses a writer that is new, if there is no room for it. It reserves nothing, and
// is asked of all a batch's tables before any is changed, so that a refusal counts nothing.
func (t *Table) Admit(key string) error {
	if key == "" || t.count < t.pool.maxWriters && t.pool.Bytes() <= t.pool.maxBytes || t.find(key) != nil {
		return nil
	}
	owner, _ := naming.SplitWriterKey(key)
	if h := t.holdingOf(owner); t.pool.fullFor(h) || t.count >= t.pool.maxWriters && h.writers >= t.pool.maxWriters/reserveShare {
		return fault.TooManyWriters.Errorf("the daemon remembers as many writers as it may; reuse writer ids or release them, and try again later")
	}
	return nil
}

// Remember keeps the answer to a writer's batch. It first makes r what a repeat will get, which the caller must store with the batch's effect.
func (t *Table) Remember(batch BatchID, r *record.Receipt, now time.Time) {
	w := t.findOrAdd(batch.Writer)
	if len(r.Refusals) > 1 && t.pool.fullFor(w.holding) {
		abridge(r)
	}
	r.Sequence, r.Hash = batch.Sequence, batch.Hash
	t.keep(w, batch.Acknowledged, *r, now)
}

// Replay keeps a receipt that was stored.
func (t *Table) Replay(key string, acknowledged uint64, r record.Receipt, now time.Time) {
	t.keep(t.findOrAdd(key), acknowledged, r, now)
}

func (t *Table) keep(w *writer, acknowledged uint64, r record.Receipt, now time.Time) {
	before, crowded := w.bytes, t.pool.crowdedBy(w.holding)
	if w.push(acknowledged, r); crowded {
		w.shed(t.pool.writerBytes, acknowledged > 0, t.pool.fullFor(w.holding))
	}
	w.lastSeen = now
	w.holding.charge(w.bytes - before)
}

// Load takes a writer that was stored. Its retry period starts afresh, since it could not retry while the daemon was down.
func (t *Table) Load(key string, stored record.Writer, now time.Time) {
	w := t.findOrAdd(key)
	before := w.bytes
	if w.Writer, w.bytes, w.lastSeen = stored, writerBytes+sizeOf(stored.Receipts...), now; t.pool.crowdedBy(w.holding) {
		w.abridge(t.pool.writerBytes)
	}
	w.holding.charge(w.bytes - before)
}

func (t *Table) findOrAdd(key string) *writer {
	w := t.find(key)
	if w == nil {
		owner, id := naming.SplitWriterKey(key)
		w = &writer{key: key, owner: owner, namesake: t.writers[id], holding: t.holdingOf(owner), bytes: writerBytes}
		t.writers[id] = w
		t.tally(w, id, 1)
	}
	return w
}

// tally counts a writer in, or with -1 out.
func (t *Table) tally(w *writer, id string, sign int) {
	t.count, w.holding.writers = t.count+sign, w.holding.writers+sign
	t.hashCount(id).Add(int32(sign))
	w.holding.charge(int64(sign) * w.bytes)
}

// Stored is what to save of a writer, or nil if it is unknown. It is valid until the table next changes.
func (t *Table) Stored(key string) *record.Writer {
	if w := t.find(key); w != nil {
		return &w.Writer
	}
	return nil
}

// Release forgets a writer, and reports whether that changed anything.
func (t *Table) Release(key string) bool {
	owner, id := naming.SplitWriterKey(key)
	w := t.find(key)
	// A namesake that nobody owns may be another's, so it stays. An empty writer frees this owner from its mark.
	unowned := owner != naming.Nobody && t.writers[id].of(naming.Nobody) != nil
	if w == nil && !unowned || w != nil && unowned && w.Mark == 0 {
		return false
	}
	if w != nil {
		t.remove(w, id)
	}
	if unowned {
		t.findOrAdd(key)
	}
	return true
}

func (t *Table) remove(w *writer, id string) {
	first := t.writers[id]
	link := &first
	for *link != w {
		link = &(*link).namesake
	}
	if *link = w.namesake; first != nil {
		t.writers[id] = first
	} else {
		delete(t.writers, id)
	}
	t.tally(w, id, -1)
}

// All yields the writers' keys, and when each last sent a batch. They may be released meanwhile.
func (t *Table) All(yield func(key string, lastSeen time.Time) bool) {
	for _, first := range t.writers {
		for w := first; w != nil; w = w.namesake {
			if !yield(w.key, w.lastSeen) {
				return
			}
		}
	}
}
