package engine

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/store"
)

const (
	// maxRoundBytes is how much may wait for the disk before new writes must.
	maxRoundBytes = 16 << 20
	// After a round of busyRoundBytes, the next starts no sooner than busyPeriod. On a fast
	// disk, back-to-back commits would take the processor from the streams that fill them.
	busyRoundBytes, busyPeriod = 64 << 10, time.Millisecond
	// keptBufferBytes is the largest buffer that is kept for reuse after a burst.
	keptBufferBytes = 4 << 20
)

// A round is one commit, shared by every write that arrived during the one before.
type round struct {
	shards []*shard // guarded by the committer's lock until the round is taken
	bytes  atomic.Int64
	done   chan struct{}
	// err is set before done closes, unless all of the round is durable.
	err error
}

func (r *round) finished() bool {
	select {
	case <-r.done:
		return true
	default:
		return false
	}
}

// rounds is what a reply must wait for.
type rounds []*round

// follow adds the round after which all that s has seen is durable. It needs s's lock.
func (rs *rounds) follow(s *shard) {
	r := s.open
	if r == nil {
		r = s.sent
	}
	// Had a finished round failed for s, s would have been discarded.
	if r != nil && !r.finished() && !slices.Contains(*rs, r) {
		*rs = append(*rs, r)
	}
}

func (rs rounds) wait(ctx context.Context) error {
	for _, r := range rs {
		select {
		case <-r.done:
			if r.err != nil {
				return r.err
			}
		case <-ctx.Done():
			return fault.Ended(ctx)
		}
	}
	return nil
}

// The committer is the one goroutine that writes to the store.
type committer struct {
	store store.Store
	// discard is told of each shard whose commit failed.
	discard func(*shard, error)
	// report may be nil.
	report func(bytes int, took time.Duration, err error)
	// reloads are the goroutines that discard starts.
	reloads sync.WaitGroup

	mu       sync.Mutex
	work     sync.Cond
	open     *round // nil while there is nothing to commit
	stopping bool
	// lastErr is why the latest round failed, if it did.
	lastErr error
	exited  chan struct{}

	changes []store.Change
	buffer  []byte
}

func newCommitter(s store.Store, discard func(*shard, error), report func(int, time.Duration, error)) *committer {
	c := &committer{store: s, discard: discard, report: report, exited: make(chan struct{})}
	c.work.L = &c.mu
	return c
}

// admit waits while the disk is far behind. The wait reaches the sender as flow
// control. A nil committer admits everything.
func (c *committer) admit(ctx context.Context) error {
	for c != nil {
		c.mu.Lock()
		r := c.open
		c.mu.Unlock()
		if r == nil || r.bytes.Load() < maxRoundBytes {
			break
		}
		select {
		case <-r.done:
		case <-ctx.Done():
			return fault.Ended(ctx)
		}
	}
	return nil
}

// enlist adds a shard to the next round.
func (c *committer) enlist(s *shard) *round {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.open == nil {
		c.open = &round{done: make(chan struct{})}
		c.work.Signal()
	}
	c.open.shards = append(c.open.shards, s)
	return c.open
}

func (c *committer) run() {
	defer close(c.exited)
	for {
		c.mu.Lock()
		for c.open == nil && !c.stopping {
			c.work.Wait()
		}
		r := c.open
		c.open = nil
		c.mu.Unlock()
		if r == nil {
			return
		}
		began := time.Now()
		if c.lastErr = c.commit(r); c.lastErr != nil {
			r.err = fault.Unavailable.Errorf("the commit failed, so the write may or may not have taken effect; send the same request again")
		}
		r.shards = nil
		close(r.done)
		if r.bytes.Load() >= busyRoundBytes {
			time.Sleep(time.Until(began.Add(busyPeriod)))
		}
	}
}

// commit writes the backlog of the round's shards. A write that reaches a shard
// between the taking of the round and the draining of that shard still belongs to it.
func (c *committer) commit(r *round) (failure error) {
	c.changes, c.buffer = c.changes[:0], reuse(c.buffer)
	drained := r.shards[:0]
	for _, s := range r.shards {
		change, err := s.drain(&c.buffer)
		switch {
		case err == nil:
			c.changes, drained = append(c.changes, change), append(drained, s)
		case errors.Is(err, errReloading):
			failure = err
		default:
			failure = err
			c.discard(s, err)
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
		for _, s := range drained {
			c.discard(s, err)
		}
	}
	return failure
}

// finish commits what is left, and stops.
func (c *committer) finish() error {
	c.mu.Lock()
	c.stopping = true
	c.work.Signal()
	c.mu.Unlock()
	<-c.exited
	c.reloads.Wait()
	return c.lastErr
}

func reuse(buffer []byte) []byte {
	if cap(buffer) > keptBufferBytes {
		return nil
	}
	return buffer[:0]
}
