package cluster

import (
	"context"
	"time"

	"github.com/monro/monro/server/internal/cluster/peerv1"
	"github.com/monro/monro/server/internal/engine/notes"
)

// ClaimLease is how long a node that has died should keep a folder of notes. Its shards take longer to come back, and hold the work up anyway.
func (n *Node) ClaimLease() time.Duration { return n.config.Lease / 2 }

// KeepNotes is a [notes.Keeper] that asks whichever node has the shard of claims.
func (n *Node) KeepNotes(ctx context.Context, request notes.Request) (reply notes.Reply, _ error) {
	err := n.untilPlaced(ctx, func(v *view) (err error) {
		owner := v.owners[notes.ClaimShard]
		if idOf(owner) == v.self {
			reply, err = n.local.KeepNotes(ctx, request)
			return err
		}
		p, err := n.peers.get(owner)
		if err != nil {
			return err
		}
		answer, err := p.KeepNotes(ctx, &peerv1.NotesRequest{
			Folder: request.Folder, Holder: request.Holder, Take: request.Take, LeaseNanos: int64(request.Lease), Put: request.Put, Release: request.Release,
		})
		reply = notes.Reply{Held: answer.GetHeld(), Identity: answer.GetIdentity(), Notes: answer.GetNotes()}
		return fromPeer(ctx, err, true)
	})
	return reply, err
}

func (s peerService) KeepNotes(ctx context.Context, req *peerv1.NotesRequest) (*peerv1.NotesResponse, error) {
	reply, err := s.node.local.KeepNotes(ctx, notes.Request{
		Folder: req.GetFolder(), Holder: req.GetHolder(), Take: req.GetTake(), Lease: time.Duration(req.GetLeaseNanos()), Put: req.GetPut(), Release: req.GetRelease(),
	})
	return &peerv1.NotesResponse{Held: reply.Held, Identity: reply.Identity, Notes: reply.Notes}, err
}
