package cluster

import (
	"cmp"
	"context"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/cluster/peerv1"
	"github.com/monro/monro/server/internal/engine/batch"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/rpc"
)

type batchAnswer = commit.Answer[*monrov1.ObserveResponse]

// A splitter takes one client's batches in order. One that spans nodes takes two steps, as it does
// between the shards of one: each is asked whether it objects, and only then does each get its part.
type splitter struct {
	relay[peerv1.Part, monrov1.ObserveResponse]
	// writer and sequence are those of the batch before.
	writer   string
	sequence uint64
}

func (r *router) newSplitter(life context.Context) *splitter {
	return &splitter{relay: relay[peerv1.Part, monrov1.ObserveResponse]{node: r.node, life: life, local: submitParts, remote: (*peer).StreamParts}}
}

func (r *router) StreamObserve(stream grpc.BidiStreamingServer[monrov1.ObserveRequest, monrov1.ObserveResponse]) error {
	if len(metadata.ValueFromIncomingContext(stream.Context(), rpc.UnhurriedHeader)) == 0 {
		return r.ServeObserve(stream, r.newSplitter(stream.Context()).submit)
	}
	return r.ServeObserve(stream, func(_ context.Context, req *monrov1.ObserveRequest) (batchAnswer, error) {
		ctx := stream.Context() // a drain lets the batch finish
		response, err := r.observe(ctx, req, func(v *view, g group) (*monrov1.ObserveResponse, error) {
			return r.observePart(ctx, v, g, &peerv1.Part{Batch: req})
		})
		return batchAnswer{}.With(response), err
	})
}

func (s *splitter) submit(ctx context.Context, req *monrov1.ObserveRequest) (batchAnswer, error) {
	// A preflight must see whatever the batch could clash with.
	if req.GetWriter() != "" && (req.GetWriter() != s.writer || req.GetSequence() <= s.sequence) {
		if err := s.settle(ctx); err != nil {
			return batchAnswer{}, err
		}
	}
	if req.GetWriter() != "" {
		s.writer, s.sequence = req.GetWriter(), req.GetSequence()
	}
	return s.place(ctx, func() (batchAnswer, error) {
		groups := s.node.groupNames(s.view, req.GetNames())
		parts, err := s.node.split(ctx, s.view, req, groups)
		if err != nil {
			return batchAnswer{}, err
		}
		links := make([]rpc.Submit[peerv1.Part, monrov1.ObserveResponse], len(groups))
		for i, g := range groups {
			if links[i], err = s.link(g.node); err != nil {
				return batchAnswer{}, err
			}
		}
		if len(parts) == 1 {
			return links[0](ctx, parts[0])
		}
		return s.sendParts(ctx, req, links, parts)
	})
}

func (s *splitter) sendParts(ctx context.Context, req *monrov1.ObserveRequest, links []rpc.Submit[peerv1.Part, monrov1.ObserveResponse], parts []*peerv1.Part) (batchAnswer, error) {
	answers := make([]batchAnswer, len(parts))
	for i, part := range parts {
		var err error
		if answers[i], err = links[i](ctx, part); err != nil {
			// Whatever the reason, other parts may count, so the stream cannot go on as if none did.
			return batchAnswer{}, fault.Unavailable.Errorf("part of the batch was not taken (%v); connect again, and resend what was not acknowledged", err)
		}
	}
	whole := &monrov1.ObserveResponse{Sequence: req.GetSequence(), Duplicate: true}
	return commit.Later(func(ctx context.Context) (*monrov1.ObserveResponse, error) {
		for _, answer := range answers {
			response, err := answer.Wait(ctx)
			if err == nil && response.GetRejection() != nil {
				err = fault.Unavailable.Errorf("part of the batch was not taken (%s); connect again, and resend what was not acknowledged", response.GetRejection().GetMessage())
			}
			if err != nil {
				return nil, err
			}
			batch.AddAnswer(whole, response)
		}
		return whole, nil
	}), nil
}

func (r *router) Observe(ctx context.Context, req *monrov1.ObserveRequest) (*monrov1.ObserveResponse, error) {
	response, err := r.observe(ctx, req, func(v *view, g group) (*monrov1.ObserveResponse, error) {
		return writing(here.Observe, there.Observe).on(ctx, r.node, v, g.node, req)
	})
	if err != nil {
		return nil, err
	}
	return rpc.RefuseIfEmpty(response)
}

// observe sends again each part that met a shard on the move, since a caller without a writer could not.
// sendWhole is for a batch that has one owner.
func (r *router) observe(ctx context.Context, req *monrov1.ObserveRequest, sendWhole func(*view, group) (*monrov1.ObserveResponse, error)) (*monrov1.ObserveResponse, error) {
	var whole *monrov1.ObserveResponse
	var plan *layout
	left := make([]int, len(req.GetNames()))
	for i := range left {
		left[i] = i
	}
	err := r.node.untilPlaced(ctx, func(v *view) (err error) {
		groups := r.node.groupNames(v, pick(req.GetNames(), left))
		if plan == nil && len(groups) == 1 {
			whole, err = sendWhole(v, groups[0])
			return err
		} else if plan == nil {
			whole = &monrov1.ObserveResponse{Sequence: req.GetSequence(), Duplicate: true}
			if plan, err = r.node.layOut(ctx, v, req, groups); err != nil {
				return err
			}
		}
		responses, err := each(groups, func(g group) (*monrov1.ObserveResponse, error) {
			response, err := r.observePart(ctx, v, g, plan.part(pick(left, g.members)))
			if fault.ReasonOf(err) == fault.Moved {
				return nil, nil
			}
			return response, err
		})
		var again []int
		for i, response := range responses {
			if response != nil {
				batch.AddAnswer(whole, response)
			} else {
				again = append(again, pick(left, groups[i].members)...)
			}
		}
		if left = slices.Sorted(slices.Values(again)); err == nil && len(left) > 0 {
			return errNoOwner
		}
		return err
	})
	if plan != nil && fault.ReasonOf(err) == fault.Moved { // which would say that nothing was done
		return nil, fault.Unavailable.Errorf("shards are moving between nodes, and part of the batch may have been counted; send the same request again")
	}
	return whole, err
}

func (r *router) observePart(ctx context.Context, v *view, g group, part *peerv1.Part) (*monrov1.ObserveResponse, error) {
	s := r.newSplitter(ctx)
	s.pin(v)
	defer s.close()
	submit, err := s.link(g.node)
	if err != nil {
		return nil, err
	}
	answer, err := submit(ctx, part)
	if err != nil {
		return nil, err
	}
	response, err := answer.Wait(ctx)
	if why := response.GetRejection(); why != nil {
		err = cmp.Or(err, fault.Reason(why.GetReason()).Errorf("%s", why.GetMessage()))
	}
	return response, err
}
