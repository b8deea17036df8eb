package engine

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/pause"
)

const (
	defaultWatchInterval = 100 * time.Millisecond
	// maxUnread bounds the changes, and the deletions, that a stalled watcher holds.
	maxUnread = 10_000
)

// watchers tells those who watch a name that it has changed. Writers only read
// the audience, which is replaced whole when somebody comes or goes.
type watchers struct {
	mu       sync.Mutex
	audience atomic.Pointer[audience]
}

type audience struct {
	byName   map[string][]*watcher
	byPrefix []*watcher
}

// A watcher holds which names have changed, not how: it reads the newest
// estimates when it is ready, so it never holds up a writer.
type watcher struct {
	name, prefix string
	wake         chan struct{} // capacity 1

	mu        sync.Mutex
	pending   map[string]struct{}
	deletions int
	// behind says that changes were dropped, so that every estimate is to be sent.
	behind bool
}

func (ws *watchers) changed(name string) { ws.tell(name, 0) }

func (ws *watchers) removed(name string) { ws.tell(name, 1) }

func (ws *watchers) tell(name string, deletions int) {
	a := ws.audience.Load()
	if a == nil {
		return
	}
	for _, w := range a.byName[name] {
		w.note(name, deletions)
	}
	for _, w := range a.byPrefix {
		if strings.HasPrefix(name, w.prefix) {
			w.note(name, deletions)
		}
	}
}

// edit replaces the list that w belongs in by what change makes of a copy.
func (ws *watchers) edit(w *watcher, change func([]*watcher) []*watcher) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	next := &audience{byName: map[string][]*watcher{}}
	if old := ws.audience.Load(); old != nil {
		next.byName, next.byPrefix = maps.Clone(old.byName), old.byPrefix
	}
	if w.name == "" {
		next.byPrefix = change(slices.Clone(next.byPrefix))
	} else if next.byName[w.name] = change(slices.Clone(next.byName[w.name])); len(next.byName[w.name]) == 0 {
		delete(next.byName, w.name)
	}
	ws.audience.Store(next)
}

func (w *watcher) note(name string, deletions int) {
	w.mu.Lock()
	w.deletions += deletions
	if len(w.pending) < maxUnread || deletions > 0 && w.deletions <= maxUnread {
		w.pending[name] = struct{}{}
	} else if _, noted := w.pending[name]; !noted {
		w.behind = true
	}
	w.mu.Unlock()
	select {
	case w.wake <- struct{}{}:
	default: // a wake-up is already waiting
	}
}

// take returns the names that have changed since it was last called, and whether others have too.
func (w *watcher) take() (names []string, behind bool, err error) {
	w.mu.Lock()
	pending, deletions, behind := w.pending, w.deletions, w.behind
	w.pending, w.deletions, w.behind = map[string]struct{}{}, 0, false
	w.mu.Unlock()
	if deletions > maxUnread {
		return nil, false, fault.Unavailable.Errorf("the watch fell behind by more than %d deletions; start it again", maxUnread)
	}
	return slices.Sorted(maps.Keys(pending)), behind, nil
}

// Watch sends the current estimates, and then those that change, until ctx ends or send fails.
func (e *Engine) Watch(ctx context.Context, req *monrov1.WatchEstimatesRequest, send func(*monrov1.WatchEstimatesResponse) error) error {
	interval := defaultWatchInterval
	if req.GetMinInterval() != nil {
		if interval = req.GetMinInterval().AsDuration(); interval < 0 {
			return fault.InvalidRequest.Errorf("min_interval is %v; want 0 or more", interval)
		}
	}
	defer e.usage.watchers.Add(-1)
	if e.usage.watchers.Add(1) > int64(e.config.MaxWatchers) {
		return fault.LimitExceeded.Errorf("the daemon has %d watchers, which is its limit; watch a prefix instead of many names, or raise --max-watchers", e.config.MaxWatchers)
	}
	w := &watcher{name: req.GetName(), prefix: req.GetPrefix(), wake: make(chan struct{}, 1), pending: map[string]struct{}{}}
	e.watchers.edit(w, func(list []*watcher) []*watcher { return append(list, w) })
	defer e.watchers.edit(w, func(list []*watcher) []*watcher {
		return slices.DeleteFunc(list, func(other *watcher) bool { return other == w })
	})

	err := e.sendCurrent(ctx, req, send)
	for err == nil && pause.For(ctx, interval) {
		select {
		case <-w.wake:
			err = e.sendChanges(ctx, req, w, send)
		case <-ctx.Done():
		}
	}
	if err != nil {
		return err
	}
	return fault.Ended(ctx)
}

func (e *Engine) sendCurrent(ctx context.Context, req *monrov1.WatchEstimatesRequest, send func(*monrov1.WatchEstimatesResponse) error) error {
	if _, one := req.GetTarget().(*monrov1.WatchEstimatesRequest_Name); one {
		estimate, err := view(e, req.GetName(), (*shard).estimate)
		if err != nil {
			return err
		}
		return send(&monrov1.WatchEstimatesResponse{Estimates: []*monrov1.Estimate{estimate}})
	}
	next := &monrov1.ListEstimatesRequest{Prefix: req.GetPrefix(), PageSize: maxPageSize}
	for {
		page, err := e.ListEstimates(ctx, next)
		if err == nil {
			err = send(&monrov1.WatchEstimatesResponse{Estimates: page.GetEstimates()})
		}
		if next.PageToken = page.GetNextPageToken(); err != nil || next.PageToken == "" {
			return err
		}
	}
}

func (e *Engine) sendChanges(ctx context.Context, req *monrov1.WatchEstimatesRequest, w *watcher, send func(*monrov1.WatchEstimatesResponse) error) error {
	names, behind, err := w.take()
	for used := 0; err == nil && len(names) > 0; names = names[used:] {
		var changes monrov1.WatchEstimatesResponse
		if changes.Estimates, changes.Deleted, used, err = viewPage(e, names, (*shard).estimate); err == nil {
			err = send(&changes)
		}
	}
	if err == nil && behind {
		return e.sendCurrent(ctx, req, send)
	}
	return err
}
