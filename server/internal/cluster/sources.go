package cluster

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

// canvassTimeout is short, since these questions are asked when something is wrong, and that may be a node.
const canvassTimeout = 2 * time.Second

// sources is the SourceService of a whole cluster.
type sources struct {
	monrov1.UnsafeSourceServiceServer // so that a missing method does not compile
	node                              *Node
}

// Sources returns the service as clients see it: what all the nodes that answer have to say.
func (n *Node) Sources() monrov1.SourceServiceServer { return sources{node: n} }

// An answer is what one node has said.
type answer[Response any] struct {
	node     string
	response Response
}

// canvass asks every node, with shards or without, this one first. Of the others, one that fails has an empty response.
func canvass[Request, Response any](
	ctx context.Context, n *Node, req Request,
	local func(context.Context, Request) (Response, error),
	remote func(*peer, context.Context, Request, ...grpc.CallOption) (Response, error),
) ([]answer[Response], error) {
	own, err := local(ctx, req)
	if err != nil {
		return nil, err
	}
	soon, cancel := context.WithTimeout(ctx, canvassTimeout)
	defer cancel()
	v := n.view.Load()
	others := make([]answer[Response], len(v.Nodes))
	var calls sync.WaitGroup
	for i, node := range v.Nodes {
		if p, err := n.peers.get(&node); err == nil && node.ID != v.self {
			calls.Go(func() {
				if response, err := remote(p, soon, req); err == nil {
					others[i] = answer[Response]{node.ID, response}
				}
			})
		}
	}
	if calls.Wait(); ctx.Err() != nil {
		return nil, fault.Ended(ctx)
	}
	return slices.Insert(others, 0, answer[Response]{v.self, own}), nil
}

func (s sources) ListSubscriptions(ctx context.Context, req *monrov1.ListSubscriptionsRequest) (*monrov1.ListSubscriptionsResponse, error) {
	answers, err := canvass(ctx, s.node, req, s.node.sources.ListSubscriptions, (*peer).ListSubscriptions)
	return &monrov1.ListSubscriptionsResponse{Subscriptions: mergeSubscriptions(answers)}, err
}

// involvement puts a node that runs a subscription after those that do not. While it changes hands, two may say that they do.
var involvement = []monrov1.SubscriptionState{
	monrov1.SubscriptionState_SUBSCRIPTION_STATE_STANDBY, monrov1.SubscriptionState_SUBSCRIPTION_STATE_STARTING,
	monrov1.SubscriptionState_SUBSCRIPTION_STATE_FAILING, monrov1.SubscriptionState_SUBSCRIPTION_STATE_RECEIVING,
}

// mergeSubscriptions keeps, for each broker, the report of the node that has most to do with it.
func mergeSubscriptions(answers []answer[*monrov1.ListSubscriptionsResponse]) (all []*monrov1.Subscription) {
	for _, a := range answers {
		for _, reported := range a.response.GetSubscriptions() {
			labelled := proto.CloneOf(reported) // this node's own may be shared
			labelled.Node = a.node
			all = append(all, labelled)
		}
	}
	slices.SortStableFunc(all, func(a, b *monrov1.Subscription) int {
		return cmp.Or(cmp.Compare(a.GetBroker(), b.GetBroker()), slices.Index(involvement, b.GetState())-slices.Index(involvement, a.GetState()))
	})
	return slices.CompactFunc(all, func(a, b *monrov1.Subscription) bool { return a.GetBroker() == b.GetBroker() })
}

func (s sources) ListUnmatched(ctx context.Context, req *monrov1.ListUnmatchedRequest) (*monrov1.ListUnmatchedResponse, error) {
	answers, err := canvass(ctx, s.node, req, s.node.sources.ListUnmatched, (*peer).ListUnmatched)
	var all []*monrov1.UnmatchedName
	for _, a := range answers {
		all = append(all, a.response.GetNames()...)
	}
	// Only its owner reports a name, but a shard may move while they are asked.
	slices.SortFunc(all, func(a, b *monrov1.UnmatchedName) int {
		return cmp.Or(cmp.Compare(a.GetName(), b.GetName()), b.GetLastTime().AsTime().Compare(a.GetLastTime().AsTime()))
	})
	return &monrov1.ListUnmatchedResponse{Names: slices.CompactFunc(all, func(a, b *monrov1.UnmatchedName) bool { return a.GetName() == b.GetName() })}, err
}
