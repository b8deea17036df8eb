// Package watch knows who watches which names, and wakes them when one changes.
//
// A watcher is told which names have changed, not how. It reads the newest
// estimates when it is ready, so a slow one never holds up a write. Watchers of
// the same name or prefix share one record of changes, so a write does no work for each.
package watch

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/monro/monro/server/internal/fault"
)

// MaxUnread bounds the changes, and the deletions, that are kept for a stalled watcher.
const MaxUnread = 10_000

// A Hub is safe for concurrent use.
type Hub struct {
	limit int
	mu    sync.Mutex // makes watchers come and go in turn
	count atomic.Int64
	// current is replaced whole when a topic comes or goes, so that writes read it without a lock.
	current atomic.Pointer[topics]
}

// NewHub returns a hub that takes up to limit watchers.
func NewHub(limit int) *Hub {
	h := &Hub{limit: limit}
	h.current.Store(&topics{byName: map[string]*topic{}})
	return h
}

// Count is the number of watchers.
func (h *Hub) Count() int { return int(h.count.Load()) }

// Changed tells the watchers of a name that it is new, or has a new estimate. It never waits for them.
func (h *Hub) Changed(name string) { h.notify(name, false) }

// Deleted tells the watchers of a name that it has gone.
func (h *Hub) Deleted(name string) { h.notify(name, true) }

func (h *Hub) notify(name string, deleted bool) {
	if h.count.Load() == 0 {
		return
	}
	all := h.current.Load()
	if t := all.byName[name]; t != nil {
		t.note(name, deleted)
	}
	for p := all.longestPrefix(name); p != nil; p = p.within {
		p.note(name, deleted)
	}
}

// Watches reports whether anybody watches a name.
func (h *Hub) Watches(name string) bool {
	all := h.current.Load()
	return all.byName[name] != nil || all.longestPrefix(name) != nil
}

// Watch starts to follow one name or, if that is empty, every name with a prefix.
func (h *Hub) Watch(name, prefix string) (*Watcher, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.Count() >= h.limit {
		return nil, fault.LimitExceeded.Errorf("the daemon has %d watchers, which is its limit; watch a prefix instead of many names, or raise --max-watchers", h.limit)
	}
	all := h.current.Load()
	t := all.find(name, prefix)
	if t == nil {
		t = &topic{name: name, prefix: prefix}
		h.current.Store(all.with(t))
	}
	h.count.Add(1)
	return &Watcher{hub: h, topic: t, read: t.join()}, nil
}

// A Watcher is one reader's place in the changes to its names.
type Watcher struct {
	hub   *Hub
	topic *topic
	read  position
}

// Close ends the watch. It must be called once.
func (w *Watcher) Close() {
	h := w.hub
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.count.Add(-1); w.topic.leave(w.read) {
		h.current.Store(h.current.Load().without(w.topic))
	}
}

// Next waits for a change, and returns the names that have changed, in order. If overflow is set, others have
// too, and the caller must read all that it watches. That cannot make up for lost deletions, which are an error.
func (w *Watcher) Next(ctx context.Context) (names []string, overflow bool, err error) {
	if news := w.topic.newsAfter(w.read); news != nil {
		select {
		case <-news:
		case <-ctx.Done():
			return nil, false, fault.Ended(ctx)
		}
	}
	before := w.read
	if names, overflow, w.read = w.topic.since(before); w.read.deletions-before.deletions > MaxUnread {
		return nil, false, fault.Unavailable.Errorf("the watch fell behind by more than %d deletions; start it again", MaxUnread)
	}
	slices.Sort(names)
	return slices.Compact(names), overflow, nil
}
