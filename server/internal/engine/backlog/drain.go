package backlog

import (
	"fmt"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/store"
)

// The time to recover is bounded by the observations in a journal: maxReplay, or
// replayEach for each estimator that it holds, which is about what loading one takes.
const maxReplay, replayEach = 1 << 18, 64

// Contents is the memory that a backlog saves. Each method returns nil for what no longer exists.
type Contents interface {
	State(name string) (State, *Slot)
	Writer(id string) *record.Writer
	Template(pattern string) *monrov1.Template
	Note(key string) []byte
	// Header need not have WritersThrough.
	Header() *record.Header
}

// A State is an estimator that can be saved, as including the journal's records before position.
type State interface {
	AppendState(buffer []byte, position uint64) ([]byte, error)
}

// A SaveError is a record that cannot be written.
type SaveError struct {
	Record store.Record
	Cause  error
}

func (e *SaveError) Error() string { return fmt.Sprintf("%v cannot be saved: %v", e.Record, e.Cause) }

func (e *SaveError) Unwrap() error { return e.Cause }

// A checkpoint has yet to save some states, and then trims the journal up to trimTo.
type checkpoint struct {
	states []dirtyState
	trimTo uint64
}

func (b *Backlog) checkpointDue() bool {
	cost := b.dirtyBytes + recordOverhead*len(b.dirtyWriters)
	return b.journalBytes > cost || b.observations > max(maxReplay, replayEach*len(b.dirtyStates)) || b.closing && b.journalBytes > 0
}

// Drain returns what the next commit must write, with the values appended to buffer, and whether
// that completes a checkpoint. After an error, which is a [*SaveError], the backlog is of no more use.
func (b *Backlog) Drain(contents Contents, buffer *[]byte) (_ store.Change, checkpointed bool, _ error) {
	w := changeWriter{buffer: buffer}
	b.journalBytes += b.journal.Len()
	starting := b.checkpoint == nil && b.checkpointDue()
	if starting {
		b.checkpoint = &checkpoint{states: b.dirtyStates}
		b.dirtyStates, b.dirtyBytes, b.journalBytes, b.observations = nil, 0, 0, 0
	}
	finishing := b.checkpoint != nil && b.takePiece()

	// A checkpoint that fits in this commit would trim the record at once.
	if whole := starting && finishing; b.journal.Len() > 0 && !whole {
		w.put(store.Journal, store.JournalKey(b.position), b.journal.Append)
		b.position++
	}
	b.journal.Reset()
	if b.reported = 0; starting {
		b.checkpoint.trimTo = b.position
	}
	b.writeUnsaved(&w, contents)
	if finishing {
		b.finishCheckpoint(&w, contents)
	}
	if b.unsavedHeader {
		header := contents.Header()
		header.WritersThrough, b.unsavedHeader = b.writersThrough, false
		w.put(store.Header, "", header.Append)
	}
	if b.checkpoint != nil || b.checkpointDue() {
		b.scheduler.Schedule(0)
	}
	return w.change, finishing, w.err
}

// takePiece moves part of the checkpoint into this commit, and reports whether that was the last.
// Pieces keep a large checkpoint from stalling the writes that share its commits.
func (b *Backlog) takePiece() (last bool) {
	c := b.checkpoint
	for size := 0; len(c.states) > 0 && size < b.pieceBytes; c.states = c.states[1:] {
		if state := c.states[0]; state.slot.dirty {
			state.slot.dirty, b.unsavedStates[state.name] = false, struct{}{}
			size += state.slot.cost()
		}
	}
	return len(c.states) == 0
}

func (b *Backlog) writeUnsaved(w *changeWriter, contents Contents) {
	for name := range b.unsavedStates {
		if state, slot := contents.State(name); state != nil {
			slot.savedBytes = uint32(w.put(store.States, name, func(buffer []byte) ([]byte, error) { return state.AppendState(buffer, b.position) }))
		} else {
			w.delete(store.States, name)
		}
	}
	for key := range b.unsavedTemplates {
		if t := contents.Template(key); t != nil {
			w.put(store.Templates, key, func(buffer []byte) ([]byte, error) { return record.AppendTemplate(buffer, t) })
		} else {
			w.delete(store.Templates, key)
		}
	}
	for key := range b.unsavedNotes {
		if note := contents.Note(key); note != nil {
			w.put(store.Notes, key, func(buffer []byte) ([]byte, error) { return record.AppendNote(buffer, note) })
		} else {
			w.delete(store.Notes, key)
		}
	}
	clear(b.unsavedNotes)
	clear(b.unsavedStates)
	clear(b.unsavedTemplates)
}

// finishCheckpoint writes the writers, the position that they include and the trim together.
func (b *Backlog) finishCheckpoint(w *changeWriter, contents Contents) {
	for id := range b.dirtyWriters {
		if known := contents.Writer(id); known != nil {
			w.put(store.Writers, id, known.Append)
		} else {
			w.delete(store.Writers, id)
		}
	}
	clear(b.dirtyWriters)
	w.change.TrimFrom, w.change.TrimTo = b.first, b.checkpoint.trimTo
	b.first, b.writersThrough, b.unsavedHeader, b.checkpoint = b.checkpoint.trimTo, b.position, true, nil
}

// A changeWriter builds a change, and remembers its first error.
type changeWriter struct {
	change store.Change
	buffer *[]byte
	err    error
}

// put adds a record, and returns its size.
func (w *changeWriter) put(section store.Section, key string, appendTo func([]byte) ([]byte, error)) int {
	added := store.Record{Section: section, Key: key}
	if grown, err := appendTo(*w.buffer); err == nil {
		added.Value = grown[len(*w.buffer):]
		*w.buffer, w.change.Records = grown, append(w.change.Records, added)
	} else if w.err == nil {
		w.err = &SaveError{added, err}
	}
	return len(added.Value)
}

func (w *changeWriter) delete(section store.Section, key string) {
	w.change.Records = append(w.change.Records, store.Record{Section: section, Key: key})
}
