package engine

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/notes"
	"github.com/monro/monro/server/internal/naming"
	"github.com/monro/monro/server/internal/store"
)

// Shards is an engine's shards: which a name belongs to, which are served, and the way into each.
type Shards struct {
	env   *env
	slots []atomic.Pointer[shard]
	// loading is held while a shard is put in another's place.
	loading []sync.Mutex
	// epoch counts the shards that have been thrown away or acquired.
	epoch atomic.Uint64
	// handover is held for writing while shards are given up.
	handover sync.RWMutex
	// pin is full while somebody would rather that no shard were given up.
	pin chan struct{}
	// reloads are tried until stopped ends.
	reloads sync.WaitGroup
	stopped context.Context
}

// newShards returns shards of which none is served yet.
func newShards(stopped context.Context, v *env) *Shards {
	ss := &Shards{env: v, slots: make([]atomic.Pointer[shard], v.config.Shards), loading: make([]sync.Mutex, v.config.Shards), pin: make(chan struct{}, 1), stopped: stopped}
	for index := range ss.slots {
		ss.slots[index].Store(ss.newAbsent(index))
	}
	return ss
}

// Of is the index of the shard that a name belongs to.
func (ss *Shards) Of(name string) int { return store.ShardOf(name, len(ss.slots)) }

// Len is the number of shards, held or not.
func (ss *Shards) Len() int { return len(ss.slots) }

func (ss *Shards) at(index int) *shard { return ss.slots[index].Load() }

// read runs visit under the lock of name's shard.
func (ss *Shards) read(name string, visit func(*shard) error) error {
	if err := cmp.Or(naming.Check(name), ss.env.checkLease()); err != nil {
		return err
	}
	return ss.at(ss.Of(name)).locked(visit)
}

// write is read, but returns only when all that the shard has seen is durable.
// That holds for refusals and repeats too, which may rest on an earlier write.
func (ss *Shards) write(ctx context.Context, name string, visit func(*shard) error) error {
	pending, err := ss.apply(ctx, name, visit)
	return cmp.Or(pending.Wait(ctx), err)
}

// apply is the part of write that happens in memory.
func (ss *Shards) apply(ctx context.Context, name string, visit func(*shard) error) (commit.Pending, error) {
	if err := ss.env.admit(ctx); err != nil {
		return commit.Pending{}, err
	}
	return ss.follow(name, visit)
}

// follow is read, and returns the commits after which all that the shard has seen is durable.
func (ss *Shards) follow(name string, visit func(*shard) error) (pending commit.Pending, err error) {
	err = ss.read(name, func(s *shard) error {
		defer pending.Follow(&s.commits)
		return visit(s)
	})
	return pending, err
}

// EditNotes shows a shard's notes to edit, under its lock, and returns the commits after which they are durable.
func (ss *Shards) EditNotes(ctx context.Context, index int, edit func(*notes.Book)) (pending commit.Pending, err error) {
	if err = ss.env.admit(ctx); err == nil {
		err = ss.visit(index, func(s *shard) {
			edit(s.notes)
			pending.Follow(&s.commits)
		})
	}
	return pending, err
}

// each visits the shards that are held in turn, each under its lock, and reports one that did not serve.
func (ss *Shards) each(visit func(*shard)) error { return ss.eachOf(context.Background(), visit) }

func (ss *Shards) visit(index int, visit func(*shard)) error {
	return ss.at(index).locked(func(s *shard) error {
		visit(s)
		return nil
	})
}

type shardsKey struct{}

// WithShards confines a call that walks through all names. It then fails unless the engine serves each of these shards.
func WithShards(ctx context.Context, indexes []int) context.Context {
	return context.WithValue(ctx, shardsKey{}, indexes)
}

// eachOf is each for the shards of a call.
func (ss *Shards) eachOf(ctx context.Context, visit func(*shard)) error {
	return ss.eachOfExcept(ctx, func(*shard) bool { return false }, visit)
}

// eachOfExcept passes over the shards that skip picks. It calls skip without their locks.
func (ss *Shards) eachOfExcept(ctx context.Context, skip func(*shard) bool, visit func(*shard)) (err error) {
	try := func(index int) {
		if !skip(ss.at(index)) {
			err = cmp.Or(ss.visit(index, visit), err)
		}
	}
	indexes, confined := ctx.Value(shardsKey{}).([]int)
	if !confined {
		for index := range ss.slots {
			if ss.Holds(index) {
				try(index)
			}
		}
		return err
	} else if err := ss.env.checkLease(); err != nil {
		return err
	} else if slices.ContainsFunc(indexes, func(index int) bool { return index < 0 || index >= len(ss.slots) }) {
		return errors.New("no such shard")
	}
	for _, index := range indexes {
		try(index)
	}
	return err
}

// beat brings every shard's uptime up to date, and reports whether the time since the last beat was served.
func (ss *Shards) beat() bool {
	return ss.env.heartbeat.Beat(ss.env.Writable, func(served bool) {
		now := ss.env.config.Now().UnixNano()
		_ = ss.each(func(s *shard) { // a shard that is being reloaded is in an outage
			if served {
				s.uptime.Up(now)
			} else {
				s.uptime.Down(now)
			}
		})
	})
}
