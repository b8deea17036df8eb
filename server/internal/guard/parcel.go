package guard

import (
	"context"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/encoding"
	grpcproto "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/intake"
)

// queueBytes is what gRPC takes to queue a message, and streamBytes to keep a stream that has ended.
const queueBytes, streamBytes = 384, 4 << 10

// Codec must be an option of a guarded server. It sends parcels.
var Codec = grpc.ForceServerCodecV2(codec{encoding.GetCodecV2(grpcproto.Name)})

type codec struct{ encoding.CodecV2 }

func (c codec) Marshal(message any) (mem.BufferSlice, error) {
	if p, ok := message.(*parcel); ok {
		return p.pieces, nil
	}
	return c.CodecV2.Marshal(message)
}

// A parcel is an encoded reply. gRPC frees each of its pieces once that is written, which is its only sign of a client's progress.
type parcel struct {
	ctx    context.Context
	outbox *outbox
	buffer *[]byte
	pieces mem.BufferSlice
	cost   int64
	// left counts the pieces that gRPC holds, and sent says that it has freed a reference to one.
	left atomic.Int32
	sent atomic.Bool
}

// pack encodes a reply that has just been sized, and puts it in the outbox. It must then be given to gRPC.
func (o *outbox) pack(ctx context.Context, reply proto.Message, size int, overhead int64) (*parcel, error) {
	buffer := Buffers.Get(size)
	wire, err := proto.MarshalOptions{UseCachedSize: true}.MarshalAppend((*buffer)[:0], reply)
	if err != nil {
		return nil, fault.Internal.Errorf("the reply cannot be encoded: %v", err)
	}
	pieces := make([]piece, max(1, (len(wire)+intake.PieceBytes-1)/intake.PieceBytes))
	p := &parcel{ctx: ctx, outbox: o, buffer: buffer, pieces: make(mem.BufferSlice, len(pieces)), cost: int64(cap(wire)) + overhead}
	for i := range pieces {
		start := i * intake.PieceBytes
		pieces[i].SliceBuffer, pieces[i].parcel = wire[start:min(start+intake.PieceBytes, len(wire))], p
		p.pieces[i] = &pieces[i]
	}
	p.left.Store(int32(len(pieces)))
	o.add(p.cost)
	return p, nil
}

// A piece is a [mem.Buffer] of any size that tells its parcel when it is freed.
type piece struct {
	mem.SliceBuffer
	parcel *parcel
	// shares counts the references beyond the first.
	shares atomic.Int32
}

func (p *piece) Ref() { p.shares.Add(1) }

func (p *piece) Free() {
	whole := p.parcel
	if first := !whole.sent.Swap(true); p.shares.Add(-1) >= 0 {
		// The first free comes before the server ends the call, so if that has ended, the client has reset it.
		// gRPC may then drop the parcel without freeing it, which must not be taken for a stall.
		if first && whole.ctx.Err() != nil {
			whole.outbox.noteReset()
		}
		return
	}
	whole.outbox.departure.restart()
	if whole.left.Add(-1) == 0 {
		Buffers.Put(whole.buffer)
		whole.outbox.add(-whole.cost)
	}
}
