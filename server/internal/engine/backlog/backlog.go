// Package backlog is how a set of estimators in memory is ahead of its store, and decides what each commit writes.
//
// Observations and receipts go to a journal. Any other change saves a whole record. A checkpoint
// saves the states that the journal has changed and trims it, once the journal has cost more than
// they would. So a hot estimator costs one small state per commit, and many slow ones little more than their readings.
package backlog

import (
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/floatbytes"
)

// recordOverhead is what writing a record costs beyond its bytes, in the bytes of journal that take as long.
const recordOverhead = 1024

// A Scheduler makes sure that a commit will come, for which so many more bytes wait.
type Scheduler interface{ Schedule(bytes int) }

// A Slot is what a backlog keeps in each estimator. The zero value is that of a new one.
type Slot struct {
	savedBytes uint32 // the size of the state when last saved
	dirty      bool
}

// Drop says that the estimator has been deleted or replaced, so that no checkpoint need save it.
func (s *Slot) Drop() { s.dirty = false }

func (s *Slot) cost() int { return int(s.savedBytes) + recordOverhead }

type dirtyState struct {
	name string
	slot *Slot
}

// A Backlog is not safe for concurrent use.
type Backlog struct {
	scheduler  Scheduler
	pieceBytes int

	// These go into the next commit.
	journal                                       record.Journal
	reported                                      int // how much of journal the scheduler knows of
	unsavedStates, unsavedTemplates, unsavedNotes map[string]struct{}
	unsavedHeader                                 bool

	// The stored journal is the records from first up to, but not including, position.
	first, position uint64
	// writersThrough is the first position that the stored writers do not include.
	writersThrough uint64

	// The changes to these are in the journal only, and wait for a checkpoint.
	dirtyStates  []dirtyState
	dirtyWriters map[string]struct{}
	// These count from the start of the latest checkpoint.
	dirtyBytes, journalBytes, observations int

	checkpoint *checkpoint // the one under way, or nil
	closing    bool
}

// New returns an empty backlog, whose checkpoints write about pieceBytes per commit. Without a scheduler, it keeps nothing.
func New(scheduler Scheduler, pieceBytes int) Backlog {
	return Backlog{
		scheduler: scheduler, pieceBytes: pieceBytes,
		unsavedStates: map[string]struct{}{}, unsavedTemplates: map[string]struct{}{}, unsavedNotes: map[string]struct{}{}, dirtyWriters: map[string]struct{}{},
	}
}

// JournalBytes is what has been journalled since the latest checkpoint began.
func (b *Backlog) JournalBytes() int { return b.journalBytes }

// SaveState has the next commit write the state of a name, or its absence. bytes is its size if that is large, or 0.
func (b *Backlog) SaveState(name string, bytes int) {
	if b.scheduler != nil {
		b.unsavedStates[name] = struct{}{}
		b.scheduler.Schedule(bytes)
	}
}

// SaveTemplate has the next commit write a template, or its absence.
func (b *Backlog) SaveTemplate(pattern string) {
	if b.scheduler != nil {
		b.unsavedTemplates[pattern] = struct{}{}
		b.scheduler.Schedule(0)
	}
}

// SaveNote has the next commit write a note of so many bytes, or its absence.
func (b *Backlog) SaveNote(key string, bytes int) {
	if b.scheduler != nil {
		b.unsavedNotes[key] = struct{}{}
		b.scheduler.Schedule(bytes)
	}
}

// SaveHeader has the next commit write the header.
func (b *Backlog) SaveHeader() {
	if b.scheduler != nil {
		b.unsavedHeader = true
		b.scheduler.Schedule(0)
	}
}

// AddRun journals count observations that an estimator has just accepted.
func (b *Backlog) AddRun(name string, slot *Slot, run *record.Run, count int) {
	if b.scheduler == nil {
		return
	}
	// A run that outweighs its state would only be trimmed. It counts towards a checkpoint all the same.
	if size := floatbytes.Size * len(run.Values); size > slot.cost() {
		b.SaveState(name, size)
		b.journalBytes += size
		return
	}
	if b.journal.Len() == 0 {
		b.scheduler.Schedule(0)
	}
	b.journal.AddRun(run)
	b.markDirty(name, slot, count)
}

func (b *Backlog) markDirty(name string, slot *Slot, observations int) {
	b.observations += observations
	if !slot.dirty {
		slot.dirty = true
		b.dirtyStates = append(b.dirtyStates, dirtyState{name, slot})
		b.dirtyBytes += slot.cost()
	}
}

// AddWriterItem journals a receipt or a release.
func (b *Backlog) AddWriterItem(it *record.Item) {
	if b.scheduler != nil {
		b.dirtyWriters[it.Writer] = struct{}{}
		b.journal.Add(it)
		b.scheduler.Schedule(0)
	}
}

// ReportJournal tells the scheduler by how much the journal has grown. Once after many additions is enough, and cheaper.
func (b *Backlog) ReportJournal() {
	if grown := b.journal.Len() - b.reported; grown > 0 {
		b.scheduler.Schedule(grown)
		b.reported += grown
	}
}

// Close has the commits to come leave no journal.
func (b *Backlog) Close() {
	if b.closing = true; b.scheduler != nil && b.journalBytes > 0 {
		b.scheduler.Schedule(0)
	}
}
