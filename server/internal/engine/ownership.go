package engine

// In a cluster an engine serves only the shards that it has acquired, and only
// while its lease holds. A refusal for either reason has changed nothing.

import (
	"context"
	"errors"
	"slices"

	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/store"
)

// A Membership is what an engine needs of its cluster.
type Membership interface {
	// Leased reports whether no other node can have taken this one's shards. It is cheap.
	Leased() bool
	// EditQuota changes, atomically, how many estimators of a template each shard has taken.
	EditQuota(ctx context.Context, pattern string, edit func(taken []int64)) error
}

var (
	errNotHere  = fault.Moved.Errorf("the shard is moving between nodes; send the request again")
	errUnleased = fault.Moved.Errorf("the node has lost touch with the database; send the request again")
)

func (e *Engine) checkLease() error {
	if e.config.Cluster != nil && !e.config.Cluster.Leased() {
		return errUnleased
	}
	return nil
}

func absentShard(e *Engine, index int) *shard {
	s := newShard(e, index)
	s.absent.Store(true)
	return s
}

// Holds reports whether a shard has been acquired, and not released.
func (e *Engine) Holds(index int) bool { return !e.shards[index].Load().absent.Load() }

// Weight is the number of a shard's estimators.
func (e *Engine) Weight(index int) (estimators int) {
	_ = e.shards[index].Load().locked(func(s *shard) error { // one that does not serve weighs nothing
		estimators = s.entries.count
		return nil
	})
	return estimators
}

// Acquire loads a shard that the store now owns.
func (e *Engine) Acquire(ctx context.Context, index int) error {
	e.loading[index].Lock()
	defer e.loading[index].Unlock()
	// An older stream may have had batches applied here before, and elsewhere since.
	e.epoch.Add(1)
	return e.load(ctx, index)
}

// Release stops serving shards, checkpoints them, and returns once no commit for them is under way.
func (e *Engine) Release(indexes []int) {
	e.beat()
	// A batch is applied on all of a node's shards or on none, so that it can be sent elsewhere.
	e.handover.Lock()
	for _, index := range indexes {
		e.shards[index].Load().giveUp()
	}
	e.handover.Unlock()
	var leaving []*shard
	for _, index := range indexes {
		e.loading[index].Lock() // a reload may have put another in its place
		s := e.shards[index].Swap(absentShard(e, index))
		e.loading[index].Unlock()
		s.giveUp()
		s.beginLastCheckpoint()
		leaving = append(leaving, s)
	}
	for _, s := range leaving {
		for pending := s.retireIfIdle(); !pending.Empty(); pending = s.retireIfIdle() {
			_ = pending.Wait(context.Background()) // what failed was not acknowledged
		}
	}
}

// giveUp takes the lock. It ends any attempt to load the shard again, which could wait long for a database that is away.
func (s *shard) giveUp() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.absent.Store(true); s.stopReloading != nil {
		s.stopReloading()
	}
}

// retireIfIdle takes the lock, and returns the commit to wait for if there is one.
func (s *shard) retireIfIdle() (pending commit.Pending) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if pending.Follow(s.commits); pending.Empty() {
		s.retire()
	}
	return pending
}

// SetTemplates takes the stored templates, in an engine that does not hold their shard.
func (e *Engine) SetTemplates(each func(visit func(store.Record) error) error) error {
	// Not a lock, which would make the lease wait for the loading of that shard.
	before := e.templates.Current()
	if e.Holds(TemplateShard) {
		return nil
	}
	var all []*template.Template
	err := each(func(stored store.Record) error {
		t, err := template.Parse(e.config.Build, stored.Value)
		all = append(all, t)
		return err
	})
	if err == nil {
		e.templates.PublishAfter(before, template.NewSet(all...)) // if it has been loaded meanwhile, it has the newest
	}
	return err
}

type shardsKey struct{}

// WithShards confines a call that walks through all names. It then fails unless the engine serves each of these shards.
func WithShards(ctx context.Context, indexes []int) context.Context {
	return context.WithValue(ctx, shardsKey{}, indexes)
}

// eachShardOf is eachShard for the shards of a call.
func (e *Engine) eachShardOf(ctx context.Context, visit func(*shard)) error {
	indexes, confined := ctx.Value(shardsKey{}).([]int)
	if !confined {
		return e.eachShard(visit)
	} else if err := e.checkLease(); err != nil {
		return err
	} else if slices.ContainsFunc(indexes, func(index int) bool { return index < 0 || index >= len(e.shards) }) {
		return errors.New("no such shard")
	}
	return e.visitShards(slices.Values(indexes), visit)
}
