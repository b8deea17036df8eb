// Package cluster makes several daemons one service. They agree on nothing among themselves:
// each leases its shards from the database, and forwards what it does not own.
//
// The model is that of Temporal's history shards. A lease keeps reads fresh, and the
// epoch that fences every commit keeps writes safe even if a lease is overrun.
package cluster

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc"

	"github.com/monro/monro/internal/codec"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/intake"
	"github.com/monro/monro/server/internal/pause"
	"github.com/monro/monro/server/internal/rpc"
	"github.com/monro/monro/server/internal/store/pgstore"
)

const (
	// DefaultLease is how long a node that has died keeps its shards.
	DefaultLease = 8 * time.Second
	// MinLease leaves time for a renewal.
	MinLease = time.Second

	// A lease is renewed so many times in its length, but at least every maxBeat.
	beatsPerLease, maxBeat = 8, 500 * time.Millisecond
	// A node stops serving one part in marginShare before its lease ends, for clocks that run at different rates.
	marginShare = 8
	// The other nodes are probed, and the node's health examined, after so many beats.
	beatsPerCheck = 2
)

// Config describes a node.
type Config struct {
	Store *pgstore.Store
	// Budget is charged for what other nodes read.
	Budget *intake.Budget
	// Listener takes other nodes' calls, and PeerAddress is where they reach it. Address is only shown.
	Listener             net.Listener
	Address, PeerAddress string
	Lease                time.Duration
	Logger               *zap.Logger
}

// A Node is this daemon's membership. It is an [engine.Membership].
type Node struct {
	*pgstore.Store
	config  Config
	beat    time.Duration
	engine  *engine.Engine
	local   *rpc.Service                // of the engine alone
	sources monrov1.SourceServiceServer // of this node alone
	peers   *peers
	server  *grpc.Server

	// leasedUntil is nil before the first renewal and after an expulsion.
	leasedUntil atomic.Pointer[time.Time]
	leaving     atomic.Bool
	view        atomic.Pointer[view]

	// aside says that the node takes no shards, since the others may not reach it.
	aside    atomic.Bool
	contacts contacts
	// renewal and rehearsal are of the database; loading is of shards just taken, and reloading of those whose commit failed.
	renewal, rehearsal, loading, reloading symptom

	// refreshing makes readings of the view take turns, and guards the next two.
	refreshing  chan struct{}
	refreshedAt time.Time
	templates   string
	// balancing is held while shards are taken or given up.
	balancing sync.Mutex
	wake      chan struct{} // capacity 1

	stopped    context.Context
	stop       context.CancelFunc
	background sync.WaitGroup
}

// NewNode returns a node that has yet to join.
func NewNode(config Config) (_ *Node, err error) {
	n := &Node{Store: config.Store, config: config, beat: min(config.Lease/beatsPerLease, maxBeat), refreshing: make(chan struct{}, 1), wake: make(chan struct{}, 1)}
	n.contacts.byID = map[string]contact{}
	n.stopped, n.stop = context.WithCancel(context.Background())
	n.view.Store(newView(&view{}, pgstore.State{Shards: make([]pgstore.Shard, n.Shards())}, ""))
	n.peers, err = newPeers(n.Secret())
	return n, err
}

// Leased implements [engine.Membership]. It asks both clocks, since the monotonic one stands still while a machine sleeps.
func (n *Node) Leased() bool {
	until, now := n.leasedUntil.Load(), time.Now()
	return until != nil && now.Before(*until) && now.Round(0).Before(until.Round(0))
}

// Start joins the cluster, and takes a share of the shards that are free. Call Stop even if it fails.
func (n *Node) Start(ctx context.Context, live *engine.Engine, own monrov1.SourceServiceServer) error {
	n.engine, n.local, n.sources = live, rpc.New(live), own
	n.server = newPeerServer(n)
	n.background.Go(func() { _ = n.server.Serve(n.config.Listener) }) // if it ends early, peers report that they cannot reach it
	if err := n.join(ctx); err != nil {
		return err
	}
	n.background.Go(n.keepLease)
	soon, cancel := context.WithTimeout(ctx, probeTimeout/2)
	defer cancel()
	n.probeAll(soon)
	if err := n.balance(ctx); errors.Is(err, codec.ErrDamaged) || errors.Is(err, codec.ErrNewerFormat) {
		return err
	}
	n.background.Go(n.keepBalance)
	n.background.Go(func() { n.keepChecking(n.probeAll) })
	n.background.Go(func() { n.keepChecking(n.examine) })
	return nil
}

func (n *Node) keepChecking(check func(context.Context)) {
	for pause.For(n.stopped, beatsPerCheck*n.beat) {
		check(n.stopped)
	}
}

func (n *Node) join(ctx context.Context) error {
	n.aside.Store(true)
	if err := n.Join(ctx, n.config.Address, n.config.PeerAddress, n.config.Lease); err != nil {
		return fmt.Errorf("cannot join the cluster: %w", err)
	}
	if err := n.renew(ctx); err != nil {
		return err
	}
	n.config.Logger.Info("joined the cluster", zap.String("node", n.Node()), zap.String("peer_address", n.config.PeerAddress))
	n.background.Go(n.alertPeers)
	return nil
}

// renew counts the lease from before it asks, so that it ends here before it does in the database.
func (n *Node) renew(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, n.config.Lease/3)
	defer cancel()
	until := time.Now().Add(n.config.Lease - n.config.Lease/marginShare)
	if err := n.Renew(ctx, n.config.Lease, n.leaving.Load()); err != nil {
		return err
	}
	// Templates may have changed while the node was out of touch.
	if err := n.refreshView(ctx, time.Now()); err != nil {
		return err
	}
	n.leasedUntil.Store(&until)
	return nil
}

func (n *Node) keepLease() {
	// steady counts the renewals since one failed, or came late.
	for steady := 0; pause.For(n.stopped, n.beat); steady++ {
		if !n.Leased() {
			steady = 0
		}
		err := n.renew(n.stopped)
		if (errors.Is(err, pgstore.ErrExpelled) || errors.Is(err, pgstore.ErrRewound)) && !n.leaving.Load() {
			err = n.rejoin()
		}
		if n.stopped.Err() == nil && n.renewal.set(pgstore.Summarize(err)) {
			n.config.Logger.Warn("the node's touch with the database has changed", zap.Bool("renewing", err == nil), zap.Error(err))
		}
		if err != nil {
			steady = 0
		}
		// After an outage of the database every lease has run out, so others get time to renew theirs.
		if steady >= beatsPerLease/2 && n.view.Load().hasExpired() {
			if expelled, _ := n.Expel(n.stopped); expelled > 0 { // a failure shows in the next renewal
				n.config.Logger.Warn("ended the leases of nodes that did not renew them", zap.Int("nodes", expelled))
				_ = n.refreshView(n.stopped, time.Now())
				n.background.Go(n.alertPeers)
			}
		}
	}
}

// rejoin forgets every shard, since others may have served them meanwhile, or the database may have gone back.
func (n *Node) rejoin() error {
	n.leasedUntil.Store(nil)
	n.balancing.Lock()
	defer n.balancing.Unlock()
	n.engine.Shards.Release(n.held())
	return n.join(n.stopped)
}

// Leave hands the shards over, and returns when others have them, or the lease or ctx ends. The node goes on forwarding.
func (n *Node) Leave(ctx context.Context) {
	n.leaving.Store(true)
	if n.renew(ctx) != nil {
		return
	}
	n.alertPeers()
	for n.balance(ctx) == nil && n.Leased() && len(n.held()) > 0 && pause.For(ctx, lookPause) {
		continue
	}
}

// Stop gives up whatever the node still holds, and ends its lease.
func (n *Node) Stop() {
	n.leaving.Store(true)
	n.stop()
	if n.engine != nil {
		n.balancing.Lock()
		n.engine.Shards.Release(n.held())
		n.balancing.Unlock()
		ctx, cancel := context.WithTimeout(context.Background(), alertTimeout)
		defer cancel()
		if err := n.Store.Leave(ctx); err != nil {
			n.config.Logger.Warn("cannot end the lease, which will run out by itself", zap.Error(err))
		}
		n.alertPeers()
		n.server.Stop()
	}
	n.background.Wait()
	n.peers.close()
}
