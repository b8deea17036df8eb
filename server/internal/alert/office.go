package alert

import (
	"bytes"
	"container/list"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/engine/agenda"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/notes"
)

// maxPendingForDeleted is how many alerts may wait before an estimator that is deleted takes its own with it.
// Those of the others are bounded by their number, but names may come and go without end.
const maxPendingForDeleted = 100_000

// An office is the records of all shards, as the patrol and the courier share them.
type office struct {
	shards   *engine.Shards
	log      *zap.Logger
	counters counters

	// mu is taken before a shard's lock, and guards all the desks and files.
	mu    sync.Mutex
	desks []desk
	// parts are as the latest round found them.
	parts map[string]Part
	// queue has the files with events, in the order in which they came to have them.
	queue list.List
}

// A desk is the files of one shard.
type desk struct {
	// book is where they were read from, or nil.
	book    *notes.Book
	files   map[string]*file
	reviews agenda.Deadlines
	// delivered are yet to be taken out of their records. They wait while the shard does not serve.
	delivered []entry
}

// A file is a record at hand.
type file struct {
	record
	name   string
	shard  int
	review agenda.Slot
	// queued is its place in the queue or nil, and counted its part in the pending events.
	queued  *list.Element
	counted int
	// These follow from the refusals of posts that had nothing but this file's events.
	refusals   int
	asideUntil time.Time
}

func newOffice(shards *engine.Shards, log *zap.Logger) *office {
	return &office{shards: shards, log: log, desks: make([]desk, shards.Len())}
}

// A visit is to one shard, with its lock and the office's.
type visit struct {
	*office
	*desk
	engine.Lookout
	shard int
}

// visit fails if the shard does not serve at present. It returns the commits that make the records durable.
func (o *office) visit(shard int, work func(visit)) (commit.Pending, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	d := &o.desks[shard]
	if !o.shards.Holds(shard) {
		o.clear(d)
	}
	return o.shards.Look(shard, func(lookout engine.Lookout) {
		v := visit{o, d, lookout, shard}
		if d.book != lookout.Notes() {
			v.readNotes()
		}
		v.settle()
		work(v)
	})
}

func (o *office) clear(d *desk) {
	for _, f := range d.files {
		f.alarms = nil
		o.requeue(f)
	}
	*d = desk{delivered: d.delivered}
}

// requeue brings the queue up to date with a file.
func (o *office) requeue(f *file) {
	pending := f.pending()
	o.counters.pending.Add(int64(pending - f.counted))
	if f.counted = pending; pending > 0 && f.queued == nil {
		f.queued = o.queue.PushBack(f)
	} else if pending == 0 && f.queued != nil {
		o.queue.Remove(f.queued)
		f.queued, f.refusals, f.asideUntil = nil, 0, time.Time{}
	}
}

// readNotes fills the desk of a shard that has been loaded. Each file is due for review, since its estimator may have gone.
func (v visit) readNotes() {
	v.clear(v.desk)
	v.book, v.files = v.Notes(), map[string]*file{}
	var unreadable error
	for key, note := range v.book.Under(notePrefix) {
		f := &file{name: strings.TrimPrefix(key, notePrefix), shard: v.shard}
		if err := codec.Read(note, f.code); err != nil {
			unreadable = err
			continue
		}
		v.files[f.name] = f
		v.reviews.Set(f.name, &f.review, 0)
		v.requeue(f)
	}
	if unreadable != nil {
		v.log.Warn("cannot read what some alerts have announced, so they may be announced again", zap.Int("shard", v.shard), zap.Error(unreadable))
	}
}

// examine holds a name's estimator against its record.
func (v visit) examine(name string) {
	s := sighting{time: v.Now()}
	if part, isPart := v.parts[name]; part.Unsure {
		return
	} else if isPart {
		s = part.sighting(s.time)
	}
	if found := v.Find(name); found != nil {
		s.incarnation, s.heard, s.notices = found.Incarnation(), found.Meta().Updated, found.Notices(v)
	}
	f := v.files[name]
	if f == nil {
		if !s.alarming() {
			return
		}
		f = &file{name: name, shard: v.shard}
		v.files[name] = f
	}
	if review := f.update(s); review != never {
		v.reviews.Set(name, &f.review, review)
	}
	if s.incarnation == 0 && v.counters.pending.Load() > maxPendingForDeleted && !f.announced() {
		v.counters.dropped.Add(uint64(f.pending()))
		f.alarms = nil
	}
	v.save(f)
}

func (v visit) save(f *file) {
	if key, note := notePrefix+f.name, f.note(); !bytes.Equal(note, v.book.Get(key)) {
		v.book.Put(key, note)
	}
	if v.requeue(f); len(f.alarms) == 0 {
		v.reviews.Cancel(&f.review)
		delete(v.files, f.name)
	}
}

// settle takes the events that have been delivered out of their records.
func (v visit) settle() {
	for _, e := range v.delivered {
		if f := v.files[e.name]; f != nil {
			f.forget(e.code, e.event)
			v.save(f)
		}
	}
	v.delivered = nil
}
