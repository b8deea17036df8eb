package backlog

import "github.com/monro/monro/server/internal/engine/record"

// A Recovery brings a new backlog to where its store left off. It must be told of the records in the order in which they load.
type Recovery struct {
	b *Backlog
	// through is, for each state, the first position of the journal that it does not include.
	through map[*Slot]uint64
}

// Recover begins a recovery.
func (b *Backlog) Recover() Recovery { return Recovery{b, map[*Slot]uint64{}} }

// Header notes the header.
func (r Recovery) Header(h *record.Header) {
	r.b.writersThrough, r.b.first, r.b.position = h.WritersThrough, h.WritersThrough, h.WritersThrough
}

// State notes a state of so many bytes, which includes the journal's records before position.
func (r Recovery) State(slot *Slot, bytes int, position uint64) {
	slot.savedBytes, r.through[slot] = uint32(bytes), position
	r.b.position = max(r.b.position, position)
	r.b.first = r.b.position
}

// Journal notes a record of the journal.
func (r Recovery) Journal(position uint64, bytes int) {
	if r.b.journalBytes == 0 {
		r.b.first = position
	}
	r.b.position, r.b.journalBytes = max(r.b.position, position+1), r.b.journalBytes+bytes
}

// Run notes count observations in the record at a position, and reports whether their estimator's state lacks them.
func (r Recovery) Run(position uint64, name string, slot *Slot, count int) (replay bool) {
	if replay = position >= r.through[slot]; replay {
		r.b.markDirty(name, slot, count)
	}
	return replay
}

// WriterItem is Run for a receipt or a release.
func (r Recovery) WriterItem(position uint64, writer string) (replay bool) {
	if replay = position >= r.b.writersThrough; replay {
		r.b.dirtyWriters[writer] = struct{}{}
	}
	return replay
}
