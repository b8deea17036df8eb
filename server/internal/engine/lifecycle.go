package engine

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/monro/monro/server/internal/pause"
)

// A shard that will not load is tried again after these waits, doubling, and is logged once in each period.
const minReloadWait, maxReloadWait, reloadLogPeriod = 10 * time.Millisecond, time.Second, time.Minute

const maxPinWait = 2 * time.Second

// A Membership is what an engine needs of its cluster. It serves only the shards that it has acquired, and only while its lease holds.
type Membership interface {
	// Leased reports whether no other node can have taken this one's shards. It is cheap.
	Leased() bool
	// EditQuota changes, atomically, how many estimators of a template each shard has taken.
	EditQuota(ctx context.Context, pattern string, edit func(taken []int64)) error
}

func (ss *Shards) newAbsent(index int) *shard {
	s := newShard(ss.env, index, ss.epoch.Load(), ss.discard)
	s.absent.Store(true)
	return s
}

func (ss *Shards) loadAll(ctx context.Context) error {
	loads, ctx := errgroup.WithContext(ctx)
	loads.SetLimit(runtime.GOMAXPROCS(0))
	for index := range ss.slots {
		loads.Go(func() error { return ss.load(ctx, index) })
	}
	return loads.Wait()
}

// load builds a shard from the store, and puts it in service.
func (ss *Shards) load(ctx context.Context, index int) error {
	for {
		s := newShard(ss.env, index, ss.epoch.Load(), ss.discard)
		err := load(ctx, s)
		if err == nil {
			if index == TemplateShard {
				ss.env.templates.Publish(s.templates)
			}
			ss.slots[index].Store(s)
			return nil
		}
		if s.retire(); !errors.Is(err, errReplay) {
			return fmt.Errorf("shard %d: %w", index, err)
		}
	}
}

// discard throws away a shard whose memory may be ahead of the store for good, and loads it again. Only the committer calls it.
func (ss *Shards) discard(s *shard, cause error) {
	if s.stopReloading != nil {
		return // an earlier commit has failed for it, and a second load would replace a shard that is in service
	}
	log := ss.env.config.Logger.With(zap.Int("shard", s.index))
	log.Error("a commit failed; loading the shard again", zap.Error(cause))
	ctx, stop := context.WithCancel(ss.stopped)
	s.mu.Lock()
	s.broken, s.stopReloading = errReloading, stop
	s.retire()
	s.mu.Unlock()
	ss.epoch.Add(1)
	ss.reloads.Go(func() {
		defer stop()
		var logged time.Time
		for wait := minReloadWait; ctx.Err() == nil; wait = min(2*wait, maxReloadWait) {
			err := ss.reload(ctx, s)
			if err == nil || ctx.Err() != nil {
				return
			}
			if time.Since(logged) > reloadLogPeriod {
				log.Error("cannot load the shard; it is being tried again", zap.Error(err))
				logged = time.Now()
			}
			pause.For(ctx, wait)
		}
	})
}

// reload does nothing for a shard that has been released meanwhile.
func (ss *Shards) reload(ctx context.Context, s *shard) error {
	ss.loading[s.index].Lock()
	defer ss.loading[s.index].Unlock()
	if s.absent.Load() {
		return nil
	}
	return ss.load(ctx, s.index)
}

// closeCommitter commits what is left, and waits for the reloads that failures have started.
func (ss *Shards) closeCommitter() error {
	if ss.env.committer == nil {
		return nil
	}
	defer ss.reloads.Wait()
	return ss.env.committer.Close()
}

// Holds reports whether a shard has been acquired, and not released.
func (ss *Shards) Holds(index int) bool { return !ss.at(index).absent.Load() }

// CountOn is the number of a shard's estimators.
func (ss *Shards) CountOn(index int) (estimators int) {
	_ = ss.visit(index, func(s *shard) { estimators = s.entries.count }) // one that does not serve has none
	return estimators
}

// Acquire loads a shard that the store now owns.
func (ss *Shards) Acquire(ctx context.Context, index int) error {
	ss.loading[index].Lock()
	defer ss.loading[index].Unlock()
	// An older stream may have had batches applied here before, and elsewhere since.
	ss.epoch.Add(1)
	return ss.load(ctx, index)
}

// Pin puts off [Shards.Release] for up to maxPinWait, until unpin is called. The shards serve meanwhile. It gives up if ctx ends.
func (ss *Shards) Pin(ctx context.Context) (unpin func()) {
	select {
	case ss.pin <- struct{}{}:
		return func() { <-ss.pin }
	case <-ctx.Done():
		return func() {}
	}
}

// Release stops serving shards, checkpoints them, and returns once no commit for them is under way.
func (ss *Shards) Release(indexes []int) {
	patience, cancel := context.WithTimeout(context.Background(), maxPinWait)
	defer cancel()
	unpin := ss.Pin(patience)
	ss.beat()
	// A batch is applied on all of a node's shards or on none, so that it can be sent elsewhere.
	ss.handover.Lock()
	for _, index := range indexes {
		ss.at(index).giveUp()
	}
	ss.handover.Unlock()
	unpin()
	var leaving []*shard
	for _, index := range indexes {
		ss.loading[index].Lock() // a reload may have put another in its place
		s := ss.slots[index].Swap(ss.newAbsent(index))
		ss.loading[index].Unlock()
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
