package cluster

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/pause"
	"github.com/monro/monro/server/internal/store/pgstore"
)

const (
	// Shards are handed over in groups of about so many estimators, so that no name waits for long.
	groupEstimators = 4000
	// A node waits up to takeoverWait for others to serve a group.
	takeoverWait, lookPause = 2 * time.Second, 20 * time.Millisecond
	// respite comes between groups, so that a call that needs every shard gets its turn.
	respite = 2 * maxRetryPause
)

func (n *Node) keepBalance() {
	for failing := false; ; {
		select {
		case <-n.wake:
		case <-n.stopped.Done():
			return
		}
		err := n.balance(n.stopped)
		if err != nil && !failing && n.stopped.Err() == nil {
			n.config.Logger.Error("cannot take or give up shards, and will go on trying", zap.Error(err))
		}
		if failing = err != nil; failing {
			pause.For(n.stopped, n.beat)
		}
	}
}

func (n *Node) wakeBalance() {
	select {
	case n.wake <- struct{}{}:
	default: // a wake-up is already waiting
	}
}

func (n *Node) held() (shards []int) {
	for index := range n.Shards() {
		if n.engine.Shards.Holds(index) {
			shards = append(shards, index)
		}
	}
	return shards
}

// balance takes one step towards the node's share. A step ends with a fresh view, which calls for the next.
func (n *Node) balance(ctx context.Context) error {
	n.balancing.Lock()
	defer n.balancing.Unlock()
	v := n.view.Load()
	if !n.Leased() || v.self != n.Node() || ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if err := n.takeStand(ctx, v); err != nil {
		return err
	}
	v = n.view.Load()
	mine, free, share := v.shardsOf(v.self), v.shardsOf(""), v.share(v.self)
	if n.leaving.Load() {
		share = 0
	}
	if len(mine) > share && (share == 0 || v.nextToGive() == v.self) {
		return n.giveUp(ctx, mine[share:])
	}
	if wanted := min(share-len(mine), len(free)); wanted > 0 {
		// Nodes that look at once should not all reach for the same ones.
		rand.Shuffle(len(free), func(i, j int) { free[i], free[j] = free[j], free[i] })
		if err := n.Assign(ctx, v.self, v.State, free[:wanted]); err != nil {
			return err
		}
		if err := n.refreshView(ctx, time.Now()); err != nil {
			return err
		}
		had := len(mine)
		if mine = n.view.Load().shardsOf(v.self); len(mine) == had {
			pause.For(ctx, lookPause) // they are locked, and the next step would come at once
		}
	}
	return n.load(ctx, slices.DeleteFunc(mine, n.engine.Shards.Holds))
}

func (n *Node) load(ctx context.Context, shards []int) error {
	if len(shards) == 0 {
		n.loading.set(nil)
		return nil
	}
	began := time.Now()
	var loads errgroup.Group
	loads.SetLimit(pgstore.LoadsAtOnce)
	for _, index := range shards {
		loads.Go(func() error { return n.engine.Shards.Acquire(ctx, index) })
	}
	if err := loads.Wait(); err != nil {
		n.loading.set(errNotLoaded)
		return err
	}
	n.loading.set(nil)
	n.config.Logger.Info("took shards", zap.Ints("shards", shards), zap.Duration("loading", time.Since(began)))
	return nil
}

// giveUp hands over the first group of the shards.
func (n *Node) giveUp(ctx context.Context, shards []int) error {
	count, estimators := 0, 0
	for ; count < len(shards) && estimators < groupEstimators; count++ {
		estimators += n.engine.Shards.CountOn(shards[count])
	}
	shards = shards[:count]
	n.engine.Shards.Release(shards)
	// Only now are their epochs final, since a failed commit has a shard loaded again.
	if err := n.refreshView(ctx, time.Now()); err != nil {
		return err
	}
	v := n.view.Load()
	shards = slices.DeleteFunc(shards, func(index int) bool { return idOf(v.owners[index]) != v.self })
	if err := n.Assign(ctx, "", v.State, shards); err != nil {
		return err
	}
	n.config.Logger.Info("gave up shards", zap.Ints("shards", shards))
	n.alertPeers()
	if err := n.refreshView(ctx, time.Now()); err != nil || len(n.view.Load().staying()) == 0 {
		return err
	}
	n.awaitServed(ctx, shards)
	if estimators >= groupEstimators {
		pause.For(ctx, respite)
	}
	return nil
}

// awaitServed waits until the shards' new owners have loaded them, or for takeoverWait.
func (n *Node) awaitServed(ctx context.Context, shards []int) {
	ctx, cancel := context.WithTimeout(ctx, takeoverWait)
	defer cancel()
	_ = n.untilPlaced(ctx, func(v *view) error { // a node that is slow must not hold this one up
		_, err := each(v.groupBy(len(shards), func(i int) int { return shards[i] }), func(g group) (any, error) {
			return reading(here.ListEstimators, there.ListEstimators).on(ctx, n, v, g.node, &monrov1.ListEstimatorsRequest{PageSize: 1}, pick(shards, g.members)...)
		})
		return err
	})
}
