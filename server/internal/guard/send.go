package guard

import (
	"context"

	"google.golang.org/grpc"
	"google.golang.org/grpc/encoding"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/engine/usage"
	"github.com/monro/monro/server/internal/intake"
)

// A room is the [usage.Room] of a call: what it is building, and what it has sent that the client has not taken.
type room struct {
	*intake.Reply
	outbox
}

// openRoom gives the call its transport, and a context in which its handler finds the room.
func (c *call) openRoom(ctx context.Context, budget *intake.Budget, conn *intake.Connection) {
	c.room.Reply, c.room.budget, c.room.conn = budget.OpenReply(conn), budget, conn
	c.transport, c.ctx = grpc.ServerTransportStreamFromContext(ctx).(transport), usage.WithRoom(ctx, &c.room)
	if c.transport.RecvCompress() != "" {
		// gRPC would answer in kind, with a copy of the parcel that nothing could follow.
		_ = grpc.SetSendCompressor(ctx, encoding.Identity) // it fails only once headers have been sent
	}
}

// closeRoom keeps the call under patrol until its client has taken everything.
func (c *call) closeRoom() {
	c.room.Close()
	c.room.close(c)
}

func (c *call) emptied() { c.server.patrol.remove(c) }

// reserveFor charges for a reply whose handler does not weigh it, before anything has been changed.
func (c *call) reserveFor(request any) error {
	// short is for a spec, 1,000 predictions, groups or trials, and long for a full history.
	const short, long, parameterBytes, trialBytes = 256 << 10, 768 << 10, 16 << 10, 1 << 10
	switch request := request.(type) {
	case *monrov1.GetEstimatorRequest, *monrov1.ResetEstimatorRequest, *monrov1.FreezeEstimatorRequest, *monrov1.ResumeEstimatorRequest,
		*monrov1.PredictRequest, *monrov1.ListGroupsRequest, *monrov1.ListTrialsRequest:
		return c.room.Reserve(c.ctx, short)
	case *monrov1.GetHistoryRequest:
		return c.room.Reserve(c.ctx, long)
	case *monrov1.AskRequest:
		return c.room.Reserve(c.ctx, min(parameterBytes+trialBytes*int64(request.GetCount()), long))
	}
	return nil // its handler weighs it, or the request's own charge covers it
}

// pack encodes a reply. The answer to a write is never refused, since the write has been applied.
func (c *call) pack(reply any, overhead int64) (*parcel, error) {
	message := reply.(proto.Message)
	size := proto.Size(message)
	if size > intake.PlainBytes && c.method.Role == access.Read {
		if more := c.room.Shortfall(int64(size)); more > 0 {
			if err := c.room.Reserve(c.ctx, more); err != nil {
				return nil, err
			}
			defer c.room.Release(more)
		}
	}
	return c.room.pack(c.ctx, message, size, overhead)
}

// send is SendMsg for a stream.
func (c *call) send(to grpc.ServerStream, reply any) error {
	return c.sendWith(to, reply, queueBytes)
}

// acknowledge is send for a stream of writes. To follow each short answer would slow ingest,
// and they leave in order, so one in a run is followed and charged for them all.
func (c *call) acknowledge(to grpc.ServerStream, answer any) error {
	const shortBytes, run = 256, 32
	size := proto.Size(answer.(proto.Message))
	if size <= shortBytes && c.unfollowed < run*queueBytes {
		c.unfollowed += queueBytes + int64(size)
		return to.SendMsg(answer)
	}
	overhead := queueBytes + c.unfollowed
	c.unfollowed = 0
	return c.sendWith(to, answer, overhead)
}

func (c *call) sendWith(to grpc.ServerStream, reply any, overhead int64) error {
	p, err := c.pack(reply, overhead)
	if err != nil {
		return err
	}
	return to.SendMsg(p)
}
