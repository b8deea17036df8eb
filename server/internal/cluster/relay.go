package cluster

import (
	"context"
	"errors"
	"io"
	"sync/atomic"

	"google.golang.org/grpc"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/rpc"
	"github.com/monro/monro/server/internal/store/pgstore"
)

// A relay passes one client's stream of writes on to their owners, on a stream to each.
//
// Request n+1 must never be applied on a shard where n was not. On one node the engine sees to that.
// So the relay keeps to one view, and takes up another only when all that it has sent is durable.
type relay[Request, Response any] struct {
	node *Node
	// life ends with the client's stream.
	life   context.Context
	local  func(rpc.Stream) rpc.Submit[Request, Response]
	remote func(*peer, context.Context, ...grpc.CallOption) (grpc.BidiStreamingClient[Request, Response], error)

	view  *view
	links map[string]rpc.Submit[Request, Response]
	// linked ends when the links are given up.
	linked context.Context
	unlink context.CancelFunc
	// latest is closed once the last request, and so each before it, has its answer.
	latest chan struct{}
	failed atomic.Bool
}

var errEarlierFailed = fault.Unavailable.Errorf("an earlier request failed; connect again, and resend what was not acknowledged")

// settle waits for the answers to all requests so far.
func (r *relay[Request, Response]) settle(ctx context.Context) error {
	if r.latest != nil {
		select {
		case <-r.latest:
		case <-ctx.Done():
			return fault.Ended(ctx)
		}
	}
	if r.failed.Load() {
		return errEarlierFailed
	}
	return nil
}

// place repeats an attempt to send a request, while it fails without having sent anything.
func (r *relay[Request, Response]) place(ctx context.Context, attempt func() (commit.Answer[*Response], error)) (commit.Answer[*Response], error) {
	var answer commit.Answer[*Response]
	afresh := false
	err := r.node.untilPlaced(ctx, func(v *view) (err error) {
		if afresh || r.view == nil || r.view.moves != v.moves {
			if err := r.settle(ctx); err != nil {
				return err
			}
			r.pin(v)
		}
		afresh = true
		answer, err = attempt()
		return err
	})
	if err != nil {
		return answer, err
	}
	done := make(chan struct{})
	r.latest = done
	return commit.Later(func(ctx context.Context) (*Response, error) {
		defer close(done)
		response, err := answer.Wait(ctx)
		if err != nil {
			r.failed.Store(true)
		}
		return response, err
	}), nil
}

func (r *relay[Request, Response]) pin(v *view) {
	r.close()
	r.view, r.links = v, map[string]rpc.Submit[Request, Response]{}
	r.linked, r.unlink = context.WithCancel(r.life)
}

func (r *relay[Request, Response]) close() {
	if r.unlink != nil {
		r.unlink()
	}
}

// link returns the way to a node. Its answers must be waited for in order.
func (r *relay[Request, Response]) link(node *pgstore.Node) (rpc.Submit[Request, Response], error) {
	id := idOf(node)
	if r.links[id] != nil {
		return r.links[id], nil
	} else if id == r.view.self {
		r.links[id] = r.local(r.node.local.NewStream())
		return r.links[id], nil
	}
	p, err := r.node.peers.get(node)
	if err != nil {
		return nil, err
	}
	stream, err := r.remote(p, r.linked)
	if err != nil {
		return nil, fromPeer(r.life, err, true)
	}
	answer := commit.Later(func(ctx context.Context) (*Response, error) {
		response, err := stream.Recv()
		return response, fromPeer(ctx, err, false)
	})
	r.links[id] = func(ctx context.Context, request *Request) (commit.Answer[*Response], error) {
		if err := stream.Send(request); !errors.Is(err, io.EOF) { // at which the answer says why
			return answer, fromPeer(ctx, err, false)
		}
		return answer, nil
	}
	return r.links[id], nil
}

func (r *router) StreamFilter(stream grpc.BidiStreamingServer[monrov1.FilterRequest, monrov1.FilterResponse]) error {
	blocks := &relay[monrov1.FilterRequest, monrov1.FilterResponse]{
		node: r.node, life: stream.Context(), remote: (*peer).StreamFilter,
		local: func(s rpc.Stream) rpc.Submit[monrov1.FilterRequest, monrov1.FilterResponse] { return s.SubmitFilter },
	}
	return r.ServeFilter(stream, func(ctx context.Context, req *monrov1.FilterRequest) (commit.Answer[*monrov1.FilterResponse], error) {
		return blocks.place(ctx, func() (answer commit.Answer[*monrov1.FilterResponse], _ error) {
			submit, err := blocks.link(blocks.view.owners[r.node.engine.Shards.Of(req.GetName())])
			if err != nil {
				return answer, err
			}
			return submit(ctx, req)
		})
	})
}
