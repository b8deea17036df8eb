package cluster

import (
	"context"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/store"
	"github.com/monro/monro/server/internal/store/pgstore"
)

// A view is the cluster as last read from the database. It never changes.
type view struct {
	pgstore.State
	self string
	// owners has each shard's node, or nil.
	owners []*pgstore.Node
	// moves counts the changes of owners, so views that agree on it route alike.
	moves uint64
}

func newView(old *view, state pgstore.State, self string) *view {
	v := &view{State: state, self: self, owners: make([]*pgstore.Node, len(state.Shards)), moves: old.moves}
	for index, shard := range state.Shards {
		if i := slices.IndexFunc(v.Nodes, func(node pgstore.Node) bool { return node.ID == shard.Owner }); i >= 0 {
			v.owners[index] = &v.Nodes[i]
		}
	}
	if old.self != self || !slices.EqualFunc(old.owners, v.owners, func(a, b *pgstore.Node) bool { return idOf(a) == idOf(b) }) {
		v.moves++
	}
	return v
}

func idOf(node *pgstore.Node) string {
	if node == nil {
		return ""
	}
	return node.ID
}

// shardsOf returns the free shards for the empty id.
func (v *view) shardsOf(id string) (shards []int) {
	for index, owner := range v.owners {
		if idOf(owner) == id {
			shards = append(shards, index)
		}
	}
	return shards
}

func (v *view) hasExpired() bool {
	return slices.ContainsFunc(v.Nodes, func(node pgstore.Node) bool { return node.ID != v.self && node.Expires.Before(v.Now) })
}

// staying are the nodes that should have shards.
func (v *view) staying() []pgstore.Node {
	return slices.DeleteFunc(slices.Clone(v.Nodes), func(node pgstore.Node) bool { return node.Leaving })
}

// share is how many shards a node should have.
func (v *view) share(id string) int {
	staying := v.staying()
	rank := slices.IndexFunc(staying, func(node pgstore.Node) bool { return node.ID == id })
	if rank < 0 {
		return 0
	}
	return (len(v.Shards) + len(staying) - 1 - rank) / len(staying)
}

// nextToGive is the first of the staying nodes that has more than its share. They take turns, or some shard would always be moving.
func (v *view) nextToGive() string {
	for _, node := range v.staying() {
		if len(v.shardsOf(node.ID)) > v.share(node.ID) {
			return node.ID
		}
	}
	return ""
}

// refreshView makes the view one that was read after a time. Callers share a reading.
func (n *Node) refreshView(ctx context.Context, after time.Time) error {
	select {
	case n.refreshing <- struct{}{}:
		defer func() { <-n.refreshing }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if n.refreshedAt.After(after) {
		return nil
	}
	began, self := time.Now(), n.Node()
	state, err := n.ReadState(ctx, engine.TemplateShard)
	if err == nil {
		err = n.followTemplates(ctx, state.Templates)
	}
	if err != nil {
		return err
	}
	fresh := newView(n.view.Load(), state, self)
	n.peers.keep(fresh.Nodes)
	n.view.Store(fresh)
	n.refreshedAt = began
	n.wakeBalance()
	return nil
}

// followTemplates reads them if their version has changed, unless this node's own are the newest.
func (n *Node) followTemplates(ctx context.Context, version string) error {
	if version == n.templates && !n.engine.Shards.Holds(engine.TemplateShard) {
		return nil
	}
	n.templates = ""
	return n.engine.SetTemplates(func(visit func(store.Record) error) error {
		err := n.Peek(ctx, engine.TemplateShard, store.Templates, visit)
		if err == nil {
			n.templates = version
		}
		return err
	})
}

func (v *view) describe(contacts map[string]contact) *monrov1.Cluster {
	described := &monrov1.Cluster{Node: v.self, ReadTime: timestamppb.New(v.Now)}
	for _, node := range v.Nodes {
		why := v.whyUnreachable(node, contacts)
		described.Nodes = append(described.Nodes, &monrov1.Node{
			Id: node.ID, Address: node.Address, LeaseExpireTime: timestamppb.New(node.Expires), Leaving: node.Leaving && why == "", Unreachable: why,
		})
	}
	for index, shard := range v.Shards {
		described.Shards = append(described.Shards, &monrov1.Shard{Owner: idOf(v.owners[index]), Epoch: uint64(shard.Epoch)})
	}
	return described
}
