package cluster

import (
	"context"
	"encoding/json"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/types/known/emptypb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/cluster/peerv1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/engine/batch"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/guard"
	"github.com/monro/monro/server/internal/rpc"
)

// shardsHeader lists the shards that a call is to cover, so that its caller sees each exactly once.
const shardsHeader = "monro-shards"

// newPeerServer serves the node's own shards, and forwards nothing. It charges for its replies, but checks neither rights nor
// other limits: the node that a client reached has done both, and has narrowed the request to the client's prefix.
func newPeerServer(n *Node) *grpc.Server {
	server := grpc.NewServer(append(guard.ChargeForPeers(n.config.Budget),
		grpc.Creds(n.peers.security), grpc.MaxRecvMsgSize(maxMessageBytes), grpc.ConnectionTimeout(patience),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: pingPeriod}), grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: pingPeriod / 2}),
		grpc.UnaryInterceptor(func(ctx context.Context, req any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
			return handle(confine(ctx), req)
		}),
		grpc.StreamInterceptor(func(service any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handle grpc.StreamHandler) error {
			return handle(service, confinedStream{stream, confine(stream.Context())})
		}),
	)...)
	monrov1.RegisterEstimatorServiceServer(server, n.local)
	monrov1.RegisterSourceServiceServer(server, n.sources)
	peerv1.RegisterPeerServiceServer(server, peerService{node: n})
	return server
}

func covering(ctx context.Context, shards []int) context.Context {
	list, _ := json.Marshal(shards) // numbers always can be
	return metadata.AppendToOutgoingContext(ctx, shardsHeader, string(list))
}

func confine(ctx context.Context) context.Context {
	var shards []int
	if list := metadata.ValueFromIncomingContext(ctx, shardsHeader); len(list) == 1 && json.Unmarshal([]byte(list[0]), &shards) == nil {
		return engine.WithShards(ctx, shards)
	}
	return ctx
}

type confinedStream struct {
	grpc.ServerStream
	ctx context.Context
}

func (s confinedStream) Context() context.Context { return s.ctx }

type peerService struct {
	peerv1.UnsafePeerServiceServer
	node *Node
}

func enginePart(part *peerv1.Part) batch.Part {
	return batch.Part{ObserveRequest: part.GetBatch(), Hash: part.Hash, Places: part.GetPlaces()}
}

// Survey is the engine's preflight, under the name that other nodes call.
func (s peerService) Survey(_ context.Context, part *peerv1.Part) (*peerv1.SurveyResponse, error) {
	widths, duplicate, err := s.node.local.NewStream().Preflight(enginePart(part))
	return &peerv1.SurveyResponse{Widths: widths, Duplicate: duplicate}, err
}

func (s peerService) StreamParts(stream grpc.BidiStreamingServer[peerv1.Part, monrov1.ObserveResponse]) error {
	return rpc.Pipeline[peerv1.Part, monrov1.ObserveResponse]{
		Stream: stream, Submit: submitParts(s.node.local.NewStream()),
		Reject: func(part *peerv1.Part, why *monrov1.Rejection) *monrov1.ObserveResponse {
			return rpc.RejectBatch(part.GetBatch(), why)
		},
	}.Run(stream.Context())
}

func submitParts(stream rpc.Stream) rpc.Submit[peerv1.Part, monrov1.ObserveResponse] {
	return func(ctx context.Context, part *peerv1.Part) (commit.Answer[*monrov1.ObserveResponse], error) {
		return stream.Observe(ctx, enginePart(part))
	}
}

func (s peerService) Refresh(ctx context.Context, _ *emptypb.Empty) (*emptypb.Empty, error) {
	return &emptypb.Empty{}, s.node.refreshView(ctx, time.Now())
}
