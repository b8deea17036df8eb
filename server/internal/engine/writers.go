package engine

import (
	"cmp"
	"context"
	"time"

	"google.golang.org/protobuf/types/known/emptypb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/dedup"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
)

// ReleaseWriter forgets a writer on every shard.
func (e *Engine) ReleaseWriter(ctx context.Context, req *monrov1.ReleaseWriterRequest) (*emptypb.Empty, error) {
	if req.GetWriter() == "" {
		return nil, fault.InvalidRequest.Errorf("writer is not set; want the id to release")
	}
	var pending commit.Pending
	err := e.eachShardOf(ctx, func(s *shard) {
		s.release(req.GetWriter())
		pending.Follow(s.commits)
	})
	return &emptypb.Empty{}, cmp.Or(pending.Wait(ctx), err)
}

// forgetIdleWriters releases the writers that can no longer be retrying.
func (e *Engine) forgetIdleWriters() {
	now := e.config.Now()
	_ = e.eachShard(func(s *shard) { // a shard that is being reloaded starts its writers' time afresh
		for id, lastSeen := range s.writers.All {
			if now.Sub(lastSeen) > monrov1.RetryPeriod {
				s.release(id)
			}
		}
	})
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

// remember keeps the answer to a batch, in the same commit as its effect.
func (s *shard) remember(id dedup.BatchID, r *record.Receipt, now time.Time) {
	if id.Writer != "" {
		s.writers.Remember(id, r, now)
		s.backlog.AddWriterItem(&record.Item{Kind: record.ReceiptItem, Writer: id.Writer, Acknowledged: id.Acknowledged, Receipt: *r})
	}
}

func (s *shard) release(id string) {
	if s.writers.Release(id) {
		s.backlog.AddWriterItem(&record.Item{Kind: record.ReleaseItem, Writer: id})
	}
}
