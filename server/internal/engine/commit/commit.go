// Package commit makes changes durable by group commit: one goroutine writes to the
// store, and all the changes that arrive during one commit share the next, and its sync.
package commit

import (
	"context"
	"sync"
	"time"

	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/store"
)

const (
	// MaxGroupBytes is how much may wait for the disk before new writes must.
	MaxGroupBytes = 16 << 20
	// After a commit of busyBytes, the next starts no sooner than busyPeriod. On a fast
	// disk, back-to-back commits would take the processor from the streams that fill them.
	busyBytes, busyPeriod = 64 << 10, time.Millisecond
	// keptBufferBytes is the largest buffer that is kept for reuse after a burst.
	keptBufferBytes = 4 << 20
)

// A Source has changes that wait for the disk.
type Source interface {
	// Mutex guards the changes and the handle.
	Mutex() *sync.Mutex
	// Handle is the one from [Committer.Register].
	Handle() *Handle
	// Drain hands over what the next commit should carry, with the records' values appended to buffer. The mutex is held.
	Drain(buffer *[]byte) (store.Change, error)
	// Failed says that Drain, or the commit that carried its changes, did not succeed.
	// It returns before anybody who waits for that commit is told.
	Failed(cause error)
}

// A Report is told of each commit that reached the store.
type Report func(bytes int, took time.Duration, err error)

// A Committer is safe for concurrent use.
type Committer struct {
	store  store.Store
	report Report // may be nil

	mu       sync.Mutex
	work     sync.Cond
	next     *group // nil while there is nothing to commit
	stopping bool
	// deferred counts the sources that were left out of a commit, and have yet to join another.
	deferred int
	exited   chan struct{}

	// These belong to the goroutine. lastErr is why the latest commit failed, if it did.
	lastErr error
	changes []store.Change
	buffer  []byte
}

// Start returns a committer that runs until it is closed.
func Start(s store.Store, report Report) *Committer {
	c := &Committer{store: s, report: report, exited: make(chan struct{})}
	c.work.L = &c.mu
	go c.run()
	return c
}

// Close commits what is left and stops. It returns the error of the last commit.
func (c *Committer) Close() error {
	c.mu.Lock()
	c.stopping = true
	c.work.Signal()
	c.mu.Unlock()
	<-c.exited
	return c.lastErr
}

// Admit waits while the disk is far behind. The wait reaches the sender as flow control.
func (c *Committer) Admit(ctx context.Context) error {
	for {
		c.mu.Lock()
		g := c.next
		c.mu.Unlock()
		if g == nil || g.bytes.Load() < MaxGroupBytes {
			return nil
		}
		select {
		case <-g.done:
		case <-ctx.Done():
			return fault.Ended(ctx)
		}
	}
}

// join adds a source to the next commit.
func (c *Committer) join(source Source) *group {
	c.mu.Lock()
	defer c.mu.Unlock()
	g := c.nextGroup()
	g.sources = append(g.sources, source)
	return g
}

// nextGroup needs the lock.
func (c *Committer) nextGroup() *group {
	if c.next == nil {
		c.next = &group{done: make(chan struct{})}
		c.work.Signal()
	}
	return c.next
}

func (c *Committer) run() {
	defer close(c.exited)
	for {
		c.mu.Lock()
		for c.next == nil && (!c.stopping || c.deferred > 0) {
			c.work.Wait()
		}
		g := c.next
		c.next = nil
		c.mu.Unlock()
		if g == nil {
			return
		}
		began := time.Now()
		if c.lastErr = c.commit(g); c.lastErr != nil {
			g.err = fault.Unavailable.Errorf("the commit failed, so the write may or may not have taken effect; send the same request again")
		}
		g.sources, g.locked = nil, nil
		close(g.done)
		if g.bytes.Load() >= busyBytes {
			time.Sleep(time.Until(began.Add(busyPeriod)))
		}
	}
}

// commit writes the changes of a group. A write that reaches a source between the
// taking of the group and the draining of that source still belongs to the group.
func (c *Committer) commit(g *group) (failure error) {
	if c.changes, c.buffer = c.changes[:0], c.buffer[:0]; cap(c.buffer) > keptBufferBytes {
		c.buffer = nil
	}
	drained := make([]Source, 0, len(g.locked)+len(g.sources))
	drain := func(source Source) {
		h := source.Handle()
		h.last, h.next = h.next, nil
		change, err := source.Drain(&c.buffer)
		if source.Mutex().Unlock(); err != nil {
			failure = err
			source.Failed(err)
		} else {
			c.changes, drained = append(c.changes, change), append(drained, source)
		}
	}
	for _, source := range g.locked {
		drain(source)
	}
	busy := g.sources[:0] // most are free again by the time that the others have been drained
	for _, source := range g.sources {
		if source.Mutex().TryLock() {
			drain(source)
		} else {
			busy = append(busy, source)
		}
	}
	for _, source := range busy {
		if c.lockOrDefer(g, source) {
			drain(source)
		}
	}
	if len(drained) == 0 {
		return failure
	}
	began := time.Now()
	err := c.store.Commit(context.Background(), c.changes)
	if c.report != nil {
		c.report(len(c.buffer), time.Since(began), err)
	}
	if err != nil {
		failure = err
		for _, source := range drained {
			source.Failed(err)
		}
	}
	return failure
}
