// Package watch knows who watches which names, and wakes them when one changes.
//
// A watcher is told which names have changed, not how. It reads the newest
// estimates when it is ready, so a slow one never holds up a write.
package watch

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/monro/monro/server/internal/fault"
)

// MaxUnread bounds the changes, and the deletions, that a stalled watcher holds.
const MaxUnread = 10_000

// A Hub is safe for concurrent use.
type Hub struct {
	limit int
	mu    sync.Mutex // makes changes to current take turns
	// current is replaced whole when a watcher comes or goes, so that writes read it without a lock.
	current atomic.Pointer[subscriptions]
}

type subscriptions struct {
	count    int
	byName   map[string][]*Watcher
	byPrefix []*Watcher
}

// NewHub returns a hub that takes up to limit watchers.
func NewHub(limit int) *Hub {
	h := &Hub{limit: limit}
	h.current.Store(&subscriptions{byName: map[string][]*Watcher{}})
	return h
}

// Count is the number of watchers.
func (h *Hub) Count() int { return h.current.Load().count }

// Changed tells the watchers of a name that it is new, or has a new estimate. It never waits for them.
func (h *Hub) Changed(name string) { h.notify(name, 0) }

// Deleted tells the watchers of a name that it has gone.
func (h *Hub) Deleted(name string) { h.notify(name, 1) }

func (h *Hub) notify(name string, deletions int) {
	all := h.current.Load()
	if all.count == 0 {
		return
	}
	for _, w := range all.byName[name] {
		w.note(name, deletions)
	}
	for _, w := range all.byPrefix {
		if strings.HasPrefix(name, w.prefix) {
			w.note(name, deletions)
		}
	}
}

// Watched returns names and prefixes that between them cover each watched name exactly once.
func (h *Hub) Watched() (names, prefixes []string) {
	all := h.current.Load()
	covered := func(name string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
	}
	// In order, a prefix comes before all that it covers.
	for _, w := range slices.SortedFunc(slices.Values(all.byPrefix), func(a, b *Watcher) int { return cmp.Compare(a.prefix, b.prefix) }) {
		if !covered(w.prefix) {
			prefixes = append(prefixes, w.prefix)
		}
	}
	return slices.DeleteFunc(slices.Collect(maps.Keys(all.byName)), covered), prefixes
}

// Watch starts to follow one name or, if that is empty, every name with a prefix.
func (h *Hub) Watch(name, prefix string) (*Watcher, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.Count() >= h.limit {
		return nil, fault.LimitExceeded.Errorf("the daemon has %d watchers, which is its limit; watch a prefix instead of many names, or raise --max-watchers", h.limit)
	}
	w := &Watcher{hub: h, name: name, prefix: prefix, wake: make(chan struct{}, 1), unread: map[string]struct{}{}}
	h.edit(w, 1, func(list []*Watcher) []*Watcher { return append(list, w) })
	return w, nil
}

// edit replaces the list that w belongs in by what change makes of a copy. It needs the lock.
func (h *Hub) edit(w *Watcher, added int, change func([]*Watcher) []*Watcher) {
	old := h.current.Load()
	next := &subscriptions{old.count + added, maps.Clone(old.byName), old.byPrefix}
	if w.name == "" {
		next.byPrefix = change(slices.Clone(next.byPrefix))
	} else if next.byName[w.name] = change(slices.Clone(next.byName[w.name])); len(next.byName[w.name]) == 0 {
		delete(next.byName, w.name)
	}
	h.current.Store(next)
}

// A Watcher holds the names that have changed since it last took them.
type Watcher struct {
	hub          *Hub
	name, prefix string
	wake         chan struct{} // capacity 1

	mu        sync.Mutex
	unread    map[string]struct{}
	deletions int
	overflow  bool
}

// Close ends the watch. It must be called once.
func (w *Watcher) Close() {
	w.hub.mu.Lock()
	defer w.hub.mu.Unlock()
	w.hub.edit(w, -1, func(list []*Watcher) []*Watcher {
		return slices.DeleteFunc(list, func(other *Watcher) bool { return other == w })
	})
}

func (w *Watcher) note(name string, deletions int) {
	w.mu.Lock()
	w.deletions += deletions
	if len(w.unread) < MaxUnread || deletions > 0 && w.deletions <= MaxUnread {
		w.unread[name] = struct{}{}
	} else if _, noted := w.unread[name]; !noted {
		w.overflow = true
	}
	w.mu.Unlock()
	select {
	case w.wake <- struct{}{}:
	default: // a wake-up is already waiting
	}
}

// Next waits for a change, and returns the names that have changed, in order. If overflow is set, others have
// too, and the caller must read all that it watches. That cannot make up for lost deletions, which are an error.
func (w *Watcher) Next(ctx context.Context) (names []string, overflow bool, err error) {
	select {
	case <-w.wake:
	case <-ctx.Done():
		return nil, false, fault.Ended(ctx)
	}
	w.mu.Lock()
	unread, deletions, overflow := w.unread, w.deletions, w.overflow
	w.unread, w.deletions, w.overflow = map[string]struct{}{}, 0, false
	w.mu.Unlock()
	if deletions > MaxUnread {
		return nil, false, fault.Unavailable.Errorf("the watch fell behind by more than %d deletions; start it again", MaxUnread)
	}
	return slices.Sorted(maps.Keys(unread)), overflow, nil
}
