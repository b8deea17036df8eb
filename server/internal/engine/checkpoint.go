package engine

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/store"
)

const (
	// recordOverhead is what writing a record costs beyond its bytes, in the bytes of journal that take as long.
	recordOverhead = 1024
	// The time to recover is bounded by the observations in a shard's journal: maxReplay,
	// or replayEach for each estimator that it holds, which is about what loading one takes.
	maxReplay, replayEach = 1 << 18, 64
)

// backlog is how a shard's memory is ahead of its store.
type backlog struct {
	// These go into the next commit.
	record           record.Journal
	weighed          int // how much of record the open round knows of
	unsaved          map[string]struct{}
	unsavedTemplates []string
	headerUnsaved    bool

	// The stored journal is the records from first up to, but not including, position.
	first, position uint64
	// marksThrough is the position up to which the stored writers include the journal.
	marksThrough uint64

	// These are in the journal only, and wait for a checkpoint.
	dirty        []*entry
	dirtyWriters map[string]struct{}
	// These count from the start of the latest checkpoint.
	dirtyBytes, journalBytes, journalled int

	// A checkpoint under way has yet to save flushing, and then trims the journal up to trimTo.
	checkpointing bool
	flushing      []*entry
	trimTo        uint64
}

// save has the next commit write the state of name, or its absence.
func (s *shard) save(name string) {
	if s.durable() {
		s.unsaved[name] = struct{}{}
		s.commits.Schedule(0)
	}
}

// markDirty notes that the journal holds observations that e's saved state lacks.
func (s *shard) markDirty(e *entry, observations int) {
	s.journalled += observations
	if !e.dirty {
		e.dirty = true
		s.dirty = append(s.dirty, e)
		s.dirtyBytes += e.savedBytes + recordOverhead
	}
}

// checkpointDue is the one rule: write the states once the journal has cost more
// than they would. A hot estimator then costs one small state per commit, and
// many slow ones cost little more than their journal.
func (s *shard) checkpointDue() bool {
	cost := s.dirtyBytes + recordOverhead*len(s.dirtyWriters)
	return s.journalBytes > cost || s.journalled > max(maxReplay, replayEach*len(s.dirty)) || (s.engine.closing.Load() || s.absent.Load()) && s.journalBytes > 0
}

// Drain takes the lock and turns the backlog into a change, whose values it appends to buffer.
func (s *shard) Drain(buffer *[]byte) (store.Change, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.commits.Drained()
	if poison := s.poison; poison != nil {
		s.poison = nil
		return store.Change{}, poison
	} else if s.discarded {
		return store.Change{}, errReloading
	}
	w := changeWriter{change: store.Change{Shard: s.index}, buffer: buffer}

	s.journalBytes += s.record.Len()
	starting := !s.checkpointing && s.checkpointDue()
	if starting {
		s.checkpointing, s.flushing = true, s.dirty
		s.dirty, s.dirtyBytes, s.journalBytes, s.journalled = nil, 0, 0, 0
	}
	s.takePiece()
	finishing := s.checkpointing && len(s.flushing) == 0

	// A checkpoint that fits in this commit would trim the record at once.
	if whole := starting && finishing; s.record.Len() > 0 && !whole {
		w.add(store.Journal, store.JournalKey(s.position), s.record.Append)
		s.position++
	}
	s.record.Reset()
	s.weighed = 0
	if starting {
		s.trimTo = s.position
	}
	s.writeStates(&w)
	s.writeTemplates(&w)
	if finishing {
		s.finishCheckpoint(&w)
	}
	if s.headerUnsaved {
		header := record.Header{LastIncarnation: s.lastIncarnation, WritersThrough: s.marksThrough, Uptime: s.uptime.Stored()}
		w.add(store.Header, "", header.Append)
		s.headerUnsaved = false
	}
	if s.checkpointing || s.checkpointDue() {
		s.commits.Schedule(0)
	}
	return w.change, w.err
}

// takePiece moves part of a checkpoint into this commit. Pieces keep a large
// one from stalling the writes that share its commits.
func (s *shard) takePiece() {
	for size := 0; len(s.flushing) > 0 && size < s.engine.config.PieceBytes; s.flushing = s.flushing[1:] {
		if e := s.flushing[0]; !e.gone {
			e.dirty, s.unsaved[e.Name()] = false, struct{}{}
			size += e.savedBytes + recordOverhead
		}
	}
}

func (s *shard) writeStates(w *changeWriter) {
	for name := range s.unsaved {
		if e := s.entries.get(name); e != nil {
			earlier := w.err
			if e.savedBytes = w.add(store.States, name, func(b []byte) ([]byte, error) { return e.AppendState(b, s.position) }); earlier == nil && w.err != nil {
				s.quarantine(&e.Instance, w.err, true) // replay would lead to the same state
			}
		} else {
			w.delete(store.States, name)
		}
	}
	clear(s.unsaved)
}

func (s *shard) writeTemplates(w *changeWriter) {
	slices.Sort(s.unsavedTemplates)
	for _, pattern := range slices.Compact(s.unsavedTemplates) {
		if t := s.templates[pattern]; t != nil {
			w.add(store.Templates, pattern, func(b []byte) ([]byte, error) { return record.AppendTemplate(b, t.Template) })
		} else {
			w.delete(store.Templates, pattern)
		}
	}
	s.unsavedTemplates = nil
}

// finishCheckpoint writes the writers' marks, the position that they include and the trim together.
func (s *shard) finishCheckpoint(w *changeWriter) {
	for id := range s.dirtyWriters {
		if known := s.writers.Stored(id); known != nil {
			w.add(store.Writers, id, known.Append)
		} else {
			w.delete(store.Writers, id)
		}
	}
	clear(s.dirtyWriters)
	w.change.TrimFrom, w.change.TrimTo = s.first, s.trimTo
	s.first, s.marksThrough, s.headerUnsaved = s.trimTo, s.position, true
	s.checkpointing, s.flushing = false, nil
	s.engine.counters.checkpoints.Add(1)
}

// A changeWriter builds a change, and remembers its first error.
type changeWriter struct {
	change store.Change
	buffer *[]byte
	err    error
}

func (w *changeWriter) add(section store.Section, key string, appendTo func([]byte) ([]byte, error)) int {
	start := len(*w.buffer)
	grown, err := appendTo(*w.buffer)
	if err != nil {
		w.err = cmp.Or(w.err, fmt.Errorf("%v cannot be saved: %w", store.Record{Section: section, Key: key}, err))
		return 0
	}
	stored := store.Record{Section: section, Key: key, Value: grown[start:]}
	*w.buffer, w.change.Records = grown, append(w.change.Records, stored)
	return len(stored.Value)
}

func (w *changeWriter) delete(section store.Section, key string) {
	w.change.Records = append(w.change.Records, store.Record{Section: section, Key: key})
}
