package cluster

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/monro/monro/server/internal/store/pgstore"
)

const (
	// Shards are handed over in groups of about so many estimators, so that no name waits for long.
	groupEstimators = 20_000
	// A node waits up to takeoverWait for others to take a group, and looks every lookPause.
	takeoverWait, lookPause = 2 * time.Second, 20 * time.Millisecond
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
			sleep(n.stopped, n.beat)
		}
	}
}

func (n *Node) held() (shards []int) {
	for index := range n.Shards() {
		if n.engine.Holds(index) {
			shards = append(shards, index)
		}
	}
	return shards
}

// balance takes one step towards the node's share. A step ends with a survey, which calls for the next.
func (n *Node) balance(ctx context.Context) error {
	n.balancing.Lock()
	defer n.balancing.Unlock()
	v := n.view.Load()
	if !n.Leased() || v.self != n.Node() || ctx.Err() != nil {
		return context.Cause(ctx)
	}
	mine, free, share := v.shardsOf(v.self), v.shardsOf(""), v.share(v.self)
	if n.leaving.Load() {
		share = 0
	}
	if len(mine) > share {
		return n.giveUp(ctx, mine[share:])
	}
	if wanted := min(share-len(mine), len(free)); wanted > 0 {
		// Nodes that look at once should not all reach for the same ones.
		rand.Shuffle(len(free), func(i, j int) { free[i], free[j] = free[j], free[i] })
		if err := n.Assign(ctx, v.self, v.Survey, free[:wanted]); err != nil {
			return err
		}
		if err := n.survey(ctx, time.Now()); err != nil {
			return err
		}
		had := len(mine)
		if mine = n.view.Load().shardsOf(v.self); len(mine) == had {
			sleep(ctx, lookPause) // they are locked, and the next step would come at once
		}
	}
	return n.load(ctx, slices.DeleteFunc(mine, n.engine.Holds))
}

func (n *Node) load(ctx context.Context, shards []int) error {
	if len(shards) == 0 {
		return nil
	}
	began := time.Now()
	var loads errgroup.Group
	loads.SetLimit(pgstore.LoadsAtOnce)
	for _, index := range shards {
		loads.Go(func() error { return n.engine.Acquire(ctx, index) })
	}
	err := loads.Wait()
	if err == nil {
		n.config.Logger.Info("took shards", zap.Ints("shards", shards), zap.Duration("loading", time.Since(began)))
	}
	return err
}

// giveUp hands over the first group of the shards.
func (n *Node) giveUp(ctx context.Context, shards []int) error {
	count := 0
	for weight := 0; count < len(shards) && weight < groupEstimators; count++ {
		weight += n.engine.Weight(shards[count])
	}
	shards = shards[:count]
	n.engine.Release(shards)
	// Only now are their epochs final, since a failed commit has a shard loaded again.
	if err := n.survey(ctx, time.Now()); err != nil {
		return err
	}
	v := n.view.Load()
	shards = slices.DeleteFunc(shards, func(index int) bool { return idOf(v.owners[index]) != v.self })
	if err := n.Assign(ctx, "", v.Survey, shards); err != nil {
		return err
	}
	n.config.Logger.Info("gave up shards", zap.Ints("shards", shards))
	n.alertPeers()
	for began := time.Now(); ; {
		if err := n.survey(ctx, time.Now()); err != nil {
			return err
		}
		if v := n.view.Load(); len(v.shardsOf("")) == 0 || len(v.staying()) == 0 || time.Since(began) > takeoverWait || !sleep(ctx, lookPause) {
			return nil
		}
	}
}
