package cluster

import (
	"context"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	grpcpeer "google.golang.org/grpc/peer"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/pause"
	"github.com/monro/monro/server/internal/rpc"
	"github.com/monro/monro/server/internal/store/pgstore"
)

const (
	// patience is how long a request waits for its shard to have an owner. It covers a handover, but not a lease.
	patience      = 3 * time.Second
	maxRetryPause = 100 * time.Millisecond
)

// untilPlaced repeats an attempt, with a fresher view, while it fails in a way that has changed nothing.
func (n *Node) untilPlaced(ctx context.Context, attempt func(*view) error) error {
	began := time.Now()
	for wait := lookPause / 4; ; wait = min(2*wait, maxRetryPause) {
		tried := time.Now()
		err := attempt(n.view.Load())
		if fault.ReasonOf(err) != fault.Moved || time.Since(began) > patience || !pause.For(ctx, wait) {
			return err
		}
		soon, cancel := context.WithTimeout(ctx, maxBeat)
		_ = n.refreshView(soon, tried) // the old view may yet be right
		cancel()
	}
}

// fromPeer rebuilds the error of a call to another node. harmless says that the call cannot have changed anything.
func fromPeer(ctx context.Context, err error, harmless bool) error {
	switch known := fault.Parse(err); {
	case err == nil:
		return nil
	case known != nil:
		return known
	case ctx.Err() != nil:
		return fault.Ended(ctx)
	case harmless:
		return fault.Moved.Errorf("the node that has the shard cannot be reached; send the request again")
	}
	return fault.Unavailable.Errorf("the node that has the shard did not answer, so a write may or may not have taken effect; send the same request again")
}

// A method is one unary RPC, as this node serves it and as a peer does.
type method[Request, Response any] struct {
	local  func(*rpc.Service, context.Context, Request) (Response, error)
	remote func(monrov1.EstimatorServiceClient, context.Context, Request, ...grpc.CallOption) (Response, error)
	// repeatable says that a second call does no harm.
	repeatable bool
}

func reading[Request, Response any](
	local func(*rpc.Service, context.Context, Request) (Response, error),
	remote func(monrov1.EstimatorServiceClient, context.Context, Request, ...grpc.CallOption) (Response, error),
) method[Request, Response] {
	return method[Request, Response]{local, remote, true}
}

func writing[Request, Response any](
	local func(*rpc.Service, context.Context, Request) (Response, error),
	remote func(monrov1.EstimatorServiceClient, context.Context, Request, ...grpc.CallOption) (Response, error),
) method[Request, Response] {
	return method[Request, Response]{local, remote, false}
}

// on calls a node, for those shards if the call is one that walks through names.
func (m method[Request, Response]) on(ctx context.Context, n *Node, v *view, node *pgstore.Node, req Request, shards ...int) (response Response, _ error) {
	if idOf(node) == v.self {
		return m.local(n.local, engine.WithShards(ctx, shards), req)
	}
	p, err := n.peers.get(node)
	if err != nil {
		return response, err
	}
	var reached grpcpeer.Peer
	response, err = m.remote(p, covering(ctx, shards), req, grpc.Peer(&reached))
	return response, fromPeer(ctx, err, m.repeatable || reached.Addr == nil)
}

// onShard calls a shard's owner.
func (m method[Request, Response]) onShard(ctx context.Context, n *Node, shard int, req Request) (response Response, _ error) {
	err := n.untilPlaced(ctx, func(v *view) (err error) {
		response, err = m.on(ctx, n, v, v.owners[shard], req)
		return err
	})
	return response, err
}

// byName calls the owner of the request's name.
func (m method[Request, Response]) byName(ctx context.Context, n *Node, req Request) (Response, error) {
	return m.onShard(ctx, n, n.engine.Shards.Of(any(req).(interface{ GetName() string }).GetName()), req)
}

// everywhere calls every owner, for its own shards.
func (m method[Request, Response]) everywhere(ctx context.Context, n *Node, req Request) (responses []Response, _ error) {
	err := n.untilPlaced(ctx, func(v *view) (err error) {
		responses, err = each(v.groupShards(), func(g group) (Response, error) { return m.on(ctx, n, v, g.node, req, g.members...) })
		return err
	})
	return responses, err
}

// A group is those of some things that one node owns. The node is nil for those that have none.
type group struct {
	node    *pgstore.Node
	members []int
}

// groupBy sorts the things from 0 to count by the owner of their shard.
func (v *view) groupBy(count int, shardOf func(i int) int) (groups []group) {
	for i := range count {
		node, g := v.owners[shardOf(i)], 0
		for g < len(groups) && groups[g].node != node {
			g++
		}
		if g == len(groups) {
			groups = append(groups, group{node: node})
		}
		groups[g].members = append(groups[g].members, i)
	}
	return groups
}

func (v *view) groupShards() []group {
	return v.groupBy(len(v.owners), func(shard int) int { return shard })
}

func (n *Node) groupNames(v *view, names []string) []group {
	return v.groupBy(len(names), func(i int) int { return n.engine.Shards.Of(names[i]) })
}

// each makes a call for every group at once, and waits for them all.
func each[Response any](groups []group, call func(group) (Response, error)) ([]Response, error) {
	responses := make([]Response, len(groups))
	var calls errgroup.Group
	for i, g := range groups {
		calls.Go(func() (err error) {
			responses[i], err = call(g)
			return err
		})
	}
	return responses, calls.Wait()
}

// pick returns the items at some places.
func pick[T any](items []T, places []int) (picked []T) {
	if len(items) == 0 {
		return nil
	}
	picked = make([]T, len(places))
	for i, place := range places {
		picked[i] = items[place]
	}
	return picked
}
