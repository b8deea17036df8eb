package cluster

import (
	"context"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/store/pgstore"
)

// standsAside says whether this node should have no shards, because calls for them would not get through. aside is how it stands now.
// A node joins aside, and steps in at the first sign that it is reached. Only failures that last send it back.
func (v *view) standsAside(aside bool, contacts map[string]contact, now time.Time) bool {
	// A lease that has run out changes nothing yet: after an outage of the database all have.
	others := slices.DeleteFunc(slices.Clone(v.Nodes), func(node pgstore.Node) bool { return node.ID == v.self || !aside && node.Expires.Before(v.Now) })
	serving := slices.DeleteFunc(slices.Clone(others), func(node pgstore.Node) bool { return node.Leaving })
	calls := func(node pgstore.Node) bool { return now.Sub(contacts[node.ID].called) < calledLately }
	failsToCall := func(node pgstore.Node) bool { return contacts[node.ID].believed() && contacts[node.ID].inward != "" }
	unproven := func(node pgstore.Node) bool { return !contacts[node.ID].believed() }
	switch {
	case len(serving) == 0: // somebody must serve, and failing all else it is the first
		return aside && len(others) > 0 && others[0].ID < v.self && !slices.ContainsFunc(others, calls)
	case slices.ContainsFunc(serving, calls):
		return false
	case aside || slices.ContainsFunc(serving, failsToCall):
		return true
	case slices.ContainsFunc(serving, unproven):
		return false
	}
	// Nothing gets through either way. Of two nodes neither can tell whose fault that is, so the first stays.
	return len(serving) > 1 || serving[0].ID < v.self
}

// takeStand decides whether the node stands aside, and tells the others by the mark of one that is leaving, which every version heeds.
func (n *Node) takeStand(ctx context.Context, v *view) error {
	aside := v.standsAside(n.aside.Load(), n.contacts.all(), time.Now())
	if !n.aside.Swap(aside) && aside {
		n.config.Logger.Warn("other nodes cannot reach this one, so it gives up its shards", zap.String("advertised", n.config.PeerAddress))
	}
	leaving := aside || n.leaving.Load()
	if !slices.ContainsFunc(v.Nodes, func(node pgstore.Node) bool { return node.ID == v.self && node.Leaving != leaving }) {
		return nil
	}
	if err := n.SetLeaving(ctx, leaving); err != nil {
		return err
	}
	n.background.Go(n.alertPeers)
	return n.refreshView(ctx, time.Now())
}

// whyUnreachable is empty for a node that is not known to be.
func (v *view) whyUnreachable(node pgstore.Node, contacts map[string]contact) string {
	if node.ID == v.self {
		for _, other := range v.Nodes {
			if c := contacts[other.ID]; c.believed() && c.inward != "" {
				return c.inward
			} else if c.believed() && node.Leaving && other.ID != v.self {
				return "no call gets through to or from node " + other.ID
			}
		}
	}
	if c := contacts[node.ID]; c.believed() {
		return c.outward
	}
	return ""
}
