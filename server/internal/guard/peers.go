package guard

import (
	"context"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/engine/usage"
	"github.com/monro/monro/server/internal/intake"
)

const (
	// peerTimeout is how long a reply stays charged after its call, if the other node has gone without a word.
	peerTimeout = 10 * time.Second
	// A node buffers at most peerStreamWindow of a stream that it is not reading. Left to itself, gRPC grows that to 16 MiB.
	peerStreamWindow, peerConnectionWindow = 256 << 10, 4 << 20
)

// asRead classifies a call between nodes. The answers to writes are covered by what the first node has charged for their requests.
func asRead(name string) (_ access.Method, isRead bool) {
	method, err := access.Classify(name)
	return method, err == nil && method.Role == access.Read
}

// ChargeForPeers returns the options with which a node charges for what other nodes read from it.
func ChargeForPeers(budget *intake.Budget) []grpc.ServerOption {
	s := &Server{Timeout: peerTimeout, patrol: &patrol{}}
	open := func(ctx context.Context, method access.Method) *call {
		c := &call{server: s, ctx: ctx, method: method}
		c.openRoom(ctx, budget, nil)
		s.patrol.add(c)
		return c
	}
	return []grpc.ServerOption{
		Codec,
		grpc.ChainUnaryInterceptor(func(ctx context.Context, request any, info *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
			method, isRead := asRead(info.FullMethod)
			if !isRead {
				return handle(ctx, request)
			}
			c := open(ctx, method)
			defer c.closeRoom()
			if err := c.reserveFor(request); err != nil {
				return nil, err
			}
			reply, err := handle(c.ctx, request)
			if err != nil {
				return nil, err
			}
			return c.pack(reply, streamBytes)
		}),
		grpc.ChainStreamInterceptor(func(service any, inner grpc.ServerStream, info *grpc.StreamServerInfo, handle grpc.StreamHandler) error {
			method, isRead := asRead(info.FullMethod)
			if !isRead {
				return handle(service, inner)
			}
			c := open(inner.Context(), method)
			defer c.closeRoom()
			return handle(service, peerStream{inner, c})
		}),
	}
}

type peerStream struct {
	grpc.ServerStream
	call *call
}

func (s peerStream) Context() context.Context { return s.call.ctx }

func (s peerStream) SendMsg(reply any) error {
	defer s.call.room.BePatient()
	return s.call.send(s.ServerStream, reply)
}

// ChargeForwarded returns the options with which a node charges what it reads from another to the client's call.
func ChargeForwarded() []grpc.DialOption {
	return []grpc.DialOption{
		grpc.WithStaticStreamWindowSize(peerStreamWindow), grpc.WithStaticConnWindowSize(peerConnectionWindow),
		grpc.WithChainUnaryInterceptor(func(ctx context.Context, name string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
			if _, isRead := asRead(name); !isRead {
				return invoke(ctx, name, request, reply, conn, options...)
			} else if err := invoke(ctx, name, request, reply, conn, append(options, intake.Undecoded)...); err != nil {
				return err
			}
			_, err := receiveForwarded(ctx, reply.(proto.Message))
			return err
		}),
		grpc.WithChainStreamInterceptor(func(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, name string, open grpc.Streamer, options ...grpc.CallOption) (grpc.ClientStream, error) {
			if _, isRead := asRead(name); !isRead {
				return open(ctx, desc, conn, name, options...)
			}
			inner, err := open(ctx, desc, conn, name, append(options, intake.Undecoded)...)
			return &forwardedStream{ClientStream: inner, ctx: ctx}, err
		}),
	}
}

// receiveForwarded charges for a reply before it decodes it. That of a batch get is passed on as it is.
func receiveForwarded(ctx context.Context, reply proto.Message) (charged int64, _ error) {
	room, length := usage.RoomOf(ctx), int64(len(reply.ProtoReflect().GetUnknown()))
	if length == 0 {
		return 0, nil
	}
	room.Hold(length)
	cost, decode := 2*length, func(proto.Message) error { return nil }
	if _, batch := reply.(*monrov1.BatchGetEstimatesResponse); !batch {
		cost, decode = intake.DecodingCost(reply), intake.Decode
	}
	if err := room.Reserve(ctx, cost-length); err != nil {
		return length, err
	}
	return cost, decode(reply)
}

// A forwardedStream holds a charge for its latest message, and takes the next only when the client is ready for it.
// That empties the latest, which its caller would otherwise keep in memory while it waits.
type forwardedStream struct {
	grpc.ClientStream
	ctx     context.Context
	latest  proto.Message
	charged int64
}

func (s *forwardedStream) RecvMsg(reply any) (err error) {
	room := usage.RoomOf(s.ctx)
	if s.latest != nil {
		proto.Reset(s.latest)
	}
	room.Release(s.charged)
	s.latest, s.charged = reply.(proto.Message), 0
	if err := room.AwaitClient(s.ctx); err != nil {
		return err
	} else if err := s.ClientStream.RecvMsg(reply); err != nil {
		return err
	}
	s.charged, err = receiveForwarded(s.ctx, s.latest)
	return err
}
