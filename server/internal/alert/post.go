package alert

import (
	"time"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
)

const (
	// maxComponents keeps a long filter's estimate from filling a post.
	maxComponents = 64
	// One refusal may be the receiver's passing trouble.
	refusalsWithEstimate = 2
	// maxPostFiles is more than fit in a post.
	maxPostFiles = 1 << 15
)

// A post is the events of some files from the head of the queue.
type post struct {
	files   []*file
	entries []entry
	// encoded has each entry's JSON, and bytes is their size in a list.
	encoded [][]byte
	bytes   int
	// full says that more files wait.
	full bool
	// The post must not leave before these commits, lest a crash take back what it says, or give the same alert another id.
	pending commit.Pending
}

// An entry is an event, with whose it is.
type entry struct {
	name  string
	shard int
	code  estimator.Code
	event
}

// pack takes as many files as fit the room, but at least one if any is ready. They stay in the queue.
func (o *office) pack(room int) *post {
	p := &post{}
	for _, f := range o.ready(time.Now()) {
		var estimate *monrov1.Estimate
		var entries []entry
		pending, err := o.visit(f.shard, func(v visit) { entries, estimate = v.copyOut(f) })
		if err != nil || len(entries) == 0 {
			continue
		}
		encoded, bytes := encode(entries, estimate)
		if p.full = len(p.files) > 0 && p.bytes+bytes > room; p.full {
			break
		}
		p.files, p.entries = append(p.files, f), append(p.entries, entries...)
		p.encoded, p.bytes = append(p.encoded, encoded...), p.bytes+bytes
		p.pending.Join(pending)
	}
	return p
}

// ready returns the first files of the queue that are not set aside.
func (o *office) ready(now time.Time) (files []*file) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for place := o.queue.Front(); place != nil && len(files) < maxPostFiles; place = place.Next() {
		if f := place.Value.(*file); !now.Before(f.asideUntil) {
			files = append(files, f)
		}
	}
	return files
}

// copyOut returns a file's events, and its estimate if it has one. That is left out after repeated refusals, which it may have caused.
func (v visit) copyOut(f *file) (entries []entry, estimate *monrov1.Estimate) {
	for _, a := range f.alarms {
		for _, e := range a.waiting {
			entries = append(entries, entry{f.name, f.shard, a.code, e})
		}
	}
	if found := v.Find(f.name); found != nil && f.refusals < refusalsWithEstimate {
		estimate = found.Estimate(v, maxComponents)
	}
	return entries, estimate
}

// acknowledge takes a post's events out of their records.
func (o *office) acknowledge(p *post) {
	byShard := map[int][]entry{}
	for _, e := range p.entries {
		byShard[e.shard] = append(byShard[e.shard], e)
	}
	for shard, entries := range byShard {
		o.mu.Lock()
		o.desks[shard].delivered = append(o.desks[shard].delivered, entries...)
		o.mu.Unlock()
		_, _ = o.visit(shard, func(visit) {}) // if it fails, the next visit settles them
	}
}

// setAside sends a file to the back of the queue, and keeps it out of posts for a while.
func (o *office) setAside(f *file, until time.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if f.queued != nil {
		f.refusals, f.asideUntil = f.refusals+1, until
		o.queue.MoveToBack(f.queued)
	}
}
