package cluster

import (
	"context"
	"errors"
	"io"
	"maps"
	"sync"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/transfer"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/pause"
)

// A feed is one node's stream, and the message that it has in hand. That is nil at its end.
type feed[Response any] struct {
	stream grpc.ServerStreamingClient[Response]
	head   *Response
}

func (f *feed[Response]) advance(ctx context.Context) (err error) {
	if f.head, err = f.stream.Recv(); errors.Is(err, io.EOF) {
		return nil
	}
	return fromPeer(ctx, err, true)
}

// openFeeds starts a stream on the owner of a name, or without one on every owner, and has each one's first message.
func openFeeds[Request, Response any](
	ctx context.Context, n *Node, req Request, name *string,
	open func(there, context.Context, Request, ...grpc.CallOption) (grpc.ServerStreamingClient[Response], error),
) (feeds []*feed[Response], used *view, _ error) {
	err := n.untilPlaced(ctx, func(v *view) (err error) {
		groups := v.groupShards()
		if used = v; name != nil {
			groups = n.groupNames(v, []string{*name})
		}
		ctx, cancel := context.WithCancel(ctx)
		feeds, err = each(groups, func(g group) (*feed[Response], error) {
			p, err := n.peers.get(g.node)
			if err != nil {
				return nil, err
			}
			f := &feed[Response]{}
			if f.stream, err = open(p, covering(ctx, g.members), req); err != nil {
				return nil, fromPeer(ctx, err, true)
			}
			return f, f.advance(ctx)
		})
		if context.AfterFunc(ctx, cancel); err != nil {
			cancel()
		}
		return err
	})
	return feeds, used, err
}

var errWatchMoved = fault.Unavailable.Errorf("shards have moved between nodes; start the watch again")

// WatchEstimates ends when shards move, or the node can no longer tell whether they have.
func (r *router) WatchEstimates(req *monrov1.WatchEstimatesRequest, stream grpc.ServerStreamingServer[monrov1.WatchEstimatesResponse]) error {
	ctx, stop := r.UntilDrain(stream.Context())
	defer stop()
	watches, ctx := errgroup.WithContext(ctx)
	var name *string
	if one, ok := req.GetTarget().(*monrov1.WatchEstimatesRequest_Name); ok {
		name = &one.Name
	}
	feeds, v, err := openFeeds(ctx, r.node, req, name, there.WatchEstimates)
	if err != nil {
		return err
	}
	var sending sync.Mutex
	for _, f := range feeds {
		watches.Go(func() (err error) {
			for err == nil && f.head != nil {
				sending.Lock()
				err = stream.Send(f.head)
				if sending.Unlock(); err == nil {
					err = f.advance(ctx)
				}
			}
			return err
		})
	}
	watches.Go(func() error {
		for r.node.Leased() && r.node.view.Load().moves == v.moves {
			if !pause.For(ctx, r.node.beat/2) {
				return fault.Ended(ctx)
			}
		}
		return errWatchMoved
	})
	return watches.Wait()
}

// ExportEstimators merges the nodes' exports, in order of name.
func (r *router) ExportEstimators(req *monrov1.ExportEstimatorsRequest, stream grpc.ServerStreamingServer[monrov1.ExportEstimatorsResponse]) error {
	ctx, stop := r.UntilDrain(stream.Context())
	defer stop()
	var name *string
	if one, ok := req.GetTarget().(*monrov1.ExportEstimatorsRequest_Name); ok {
		name = &one.Name
	}
	feeds, _, err := openFeeds(ctx, r.node, req, name, there.ExportEstimators)
	page, size := &monrov1.ExportEstimatorsResponse{Omitted: map[string]string{}}, 0
	for err == nil {
		var snapshot *monrov1.Snapshot
		if snapshot, err = nextSnapshot(ctx, feeds, page.Omitted); err != nil {
			break
		}
		if snapshot == nil && size+len(page.Omitted) > 0 || size > 0 && size+proto.Size(snapshot) > transfer.MessageBytes {
			err = stream.Send(page)
			page, size = &monrov1.ExportEstimatorsResponse{Omitted: map[string]string{}}, 0
		}
		if snapshot == nil {
			break
		}
		page.Snapshots, size = append(page.Snapshots, snapshot), size+proto.Size(snapshot)
	}
	return err
}

// nextSnapshot returns nil after the last. It notes the omissions that it passes.
func nextSnapshot(ctx context.Context, feeds []*feed[monrov1.ExportEstimatorsResponse], omitted map[string]string) (*monrov1.Snapshot, error) {
	var first *monrov1.ExportEstimatorsResponse
	for _, f := range feeds {
		for f.head != nil {
			maps.Copy(omitted, f.head.GetOmitted())
			if f.head.Omitted = nil; len(f.head.GetSnapshots()) > 0 {
				break
			} else if err := f.advance(ctx); err != nil {
				return nil, err
			}
		}
		if f.head != nil && (first == nil || f.head.Snapshots[0].GetName() < first.Snapshots[0].GetName()) {
			first = f.head
		}
	}
	if first == nil {
		return nil, nil
	}
	snapshot := first.Snapshots[0]
	first.Snapshots = first.Snapshots[1:]
	return snapshot, nil
}
