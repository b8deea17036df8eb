package watch

import (
	"container/list"
	"sync"
)

// A topic is the recent changes to one name, or to all names with a prefix.
type topic struct {
	name, prefix string

	mu     sync.Mutex
	latest position
	// Deletions are kept apart, so that no number of changes pushes one out.
	changed, deleted recent
	// behind counts the watchers that have not read up to latest.
	watchers, behind int
	// news is closed at the next change. It is nil if nobody waits.
	news chan struct{}
}

// A position counts a topic's changes and deletions so far.
type position struct{ changes, deletions uint64 }

func (t *topic) note(name string, deleted bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if deleted {
		t.latest.deletions++
		t.deleted.add(name, t.latest.deletions)
	} else {
		t.latest.changes++
		t.changed.add(name, t.latest.changes)
	}
	if t.behind = t.watchers; t.news != nil {
		close(t.news)
		t.news = nil
	}
}

func (t *topic) join() position {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.watchers++
	return t.latest
}

// leave reports whether that was the last watcher.
func (t *topic) leave(read position) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.catchUp(read)
	t.watchers--
	return t.watchers == 0
}

// newsAfter returns a channel to wait on, or nil if there is news already.
func (t *topic) newsAfter(read position) <-chan struct{} {
	t.mu.Lock()
	defer t.mu.Unlock()
	if read != t.latest {
		return nil
	}
	if t.news == nil {
		t.news = make(chan struct{})
	}
	return t.news
}

// since returns the names that a watcher has not read, whether changes are missing from them, and its new position.
func (t *topic) since(read position) (names []string, overflow bool, _ position) {
	t.mu.Lock()
	defer t.mu.Unlock()
	defer t.catchUp(read)
	return t.deleted.appendAfter(t.changed.appendAfter(nil, read.changes), read.deletions), t.changed.forgotten > read.changes, t.latest
}

// catchUp forgets the changes once no watcher needs them.
func (t *topic) catchUp(read position) {
	if read != t.latest {
		if t.behind--; t.behind == 0 {
			t.changed, t.deleted = recent{}, recent{}
		}
	}
}

// recent is the last MaxUnread names of a numbered series, each once. The zero value is empty.
type recent struct {
	newestFirst list.List // of *mention
	byName      map[string]*list.Element
	// forgotten is the highest number that has been pushed out.
	forgotten uint64
}

type mention struct {
	name   string
	number uint64
}

func (r *recent) add(name string, number uint64) {
	element := r.byName[name]
	if element == nil {
		element = r.makeRoom()
		r.byName[name] = element
	}
	*element.Value.(*mention) = mention{name, number}
	r.newestFirst.MoveToFront(element)
}

// makeRoom returns a new element, or else the oldest.
func (r *recent) makeRoom() *list.Element {
	if r.byName == nil {
		r.byName = map[string]*list.Element{}
	}
	if len(r.byName) < MaxUnread {
		return r.newestFirst.PushFront(&mention{})
	}
	oldest := r.newestFirst.Back()
	r.forgotten = oldest.Value.(*mention).number
	delete(r.byName, oldest.Value.(*mention).name)
	return oldest
}

func (r *recent) appendAfter(names []string, number uint64) []string {
	for e := r.newestFirst.Front(); e != nil && e.Value.(*mention).number > number; e = e.Next() {
		names = append(names, e.Value.(*mention).name)
	}
	return names
}
