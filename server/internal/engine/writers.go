package engine

import (
	"cmp"
	"context"

	"google.golang.org/protobuf/types/known/emptypb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/dedup"
	"github.com/monro/monro/server/internal/fault"
)

// ReleaseWriter forgets a writer on every shard.
func (e *Engine) ReleaseWriter(ctx context.Context, req *monrov1.ReleaseWriterRequest) (*emptypb.Empty, error) {
	if req.GetWriter() == "" {
		return nil, fault.InvalidRequest.Errorf("writer is not set; want the id to release")
	}
	var pending commit.Pending
	err := e.Shards.eachOf(ctx, func(s *shard) {
		s.release(req.GetWriter())
		pending.Follow(s.commits)
	})
	return &emptypb.Empty{}, cmp.Or(pending.Wait(ctx), err)
}

type sequenced interface {
	GetWriter() string
	GetSequence() uint64
	GetAcknowledged() uint64
}

func identify(req sequenced) (dedup.BatchID, error) {
	id := dedup.BatchID{Writer: req.GetWriter(), Sequence: req.GetSequence(), Acknowledged: req.GetAcknowledged()}
	return id, id.Check()
}
