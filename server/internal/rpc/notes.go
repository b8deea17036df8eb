package rpc

import (
	"context"
	"time"

	"github.com/monro/monro/server/internal/engine/notes"
)

// KeepNotes is a [notes.Keeper], if the engine has the shard of claims. Only the daemon's own parts call it.
func (s *Service) KeepNotes(ctx context.Context, request notes.Request) (reply notes.Reply, _ error) {
	pending, err := s.engine.Shards.EditNotes(ctx, notes.ClaimShard, func(book *notes.Book) { reply = book.Apply(request, time.Now()) })
	// A renewal stores nothing, and a wait for a slow disk could cost it the lease.
	if renewal := !request.Take && !request.Release && len(request.Put) == 0; err != nil || renewal {
		return reply, err
	}
	return reply, pending.Wait(ctx)
}
