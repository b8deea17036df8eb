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

// queueBytes is what it takes to queue a message, pieceOverhead each of its pieces, and streamBytes to keep a stream that has ended.
const queueBytes, pieceOverhead, streamBytes = 320, 64, 4 << 10

// Codec must be an option of a guarded server. It sends parcels.
var Codec = grpc.ForceServerCodecV2(codec{encoding.GetCodecV2(grpcproto.Name)})

type codec struct{ encoding.CodecV2 }

func (c codec) Marshal(message any) (mem.BufferSlice, error) {
	if p, ok := message.(*parcel); ok {
		return p.buffers(), nil
	}
	return c.CodecV2.Marshal(message)
}

// A parcel is an encoded reply. gRPC frees each of its pieces once that is written, which is its only sign of a client's progress.
type parcel struct {
	ctx    context.Context
	outbox *outbox
	pieces []piece
	cost   int64 // guarded by the outbox's lock
	// left counts the pieces that gRPC holds, and sent says that it has freed a reference to one.
	left atomic.Int32
	sent atomic.Bool
	// Most replies are one piece, and these spare them two allocations.
	only       [1]piece
	onlyBuffer [1]mem.Buffer
}

// pack encodes a reply that has just been sized, and puts it in the outbox. It must then be given to gRPC.
func (o *outbox) pack(ctx context.Context, reply proto.Message, size int, overhead int64) (_ *parcel, err error) {
	whole := Buffers.Get(size)
	if *whole, err = (proto.MarshalOptions{UseCachedSize: true}).MarshalAppend((*whole)[:0], reply); err != nil {
		return nil, fault.Internal.Errorf("the reply cannot be encoded: %v", err)
	}
	p := &parcel{ctx: ctx, outbox: o, cost: overhead}
	if len(*whole) <= intake.PieceBytes {
		p.pieces = p.only[:]
		p.fill(0, whole)
	} else {
		p.pieces = make([]piece, (len(*whole)+intake.PieceBytes-1)/intake.PieceBytes)
		// Each piece is a copy, or one that a blocked write holds would keep them all in memory.
		for i := range p.pieces {
			rest := (*whole)[i*intake.PieceBytes:]
			part := Buffers.Get(min(len(rest), intake.PieceBytes))
			copy(*part, rest)
			p.fill(i, part)
		}
		Buffers.Put(whole)
	}
	o.add(p)
	return p, nil
}

func (p *parcel) fill(i int, data *[]byte) {
	p.pieces[i].parcel, p.pieces[i].length = p, len(*data)
	p.pieces[i].data.Store(data)
	p.cost += pieceOverhead + int64(cap(*data))
	p.left.Add(1)
}

func (p *parcel) buffers() mem.BufferSlice {
	buffers := p.onlyBuffer[:0]
	for i := range p.pieces {
		buffers = append(buffers, &p.pieces[i])
	}
	return buffers
}

// empty leaves the data to the garbage collector, since gRPC may be writing some. It returns by how much the cost has fallen.
func (p *parcel) empty() int64 {
	for i := range p.pieces {
		p.pieces[i].data.Store(nil)
	}
	before := p.cost
	p.cost = streamBytes + pieceOverhead*int64(len(p.pieces))
	return before - p.cost
}

// A piece is a [mem.Buffer] that tells its parcel when it is freed.
type piece struct {
	mem.Buffer // nil; it brings the methods that gRPC keeps to itself, and uses only in receiving
	parcel     *parcel
	length     int
	data       atomic.Pointer[[]byte]
	// shares counts the references beyond the first.
	shares atomic.Int32
}

func (p *piece) Len() int { return p.length }

// ReadOnlyData is called when there is room to write. If the parcel has been emptied, the
// client has read on too late, and nothing but the end of the connection can tell it so.
func (p *piece) ReadOnlyData() []byte {
	if data := p.data.Load(); data != nil {
		return *data
	}
	_ = p.parcel.outbox.conn.Close() // so these bytes reach nobody
	return make([]byte, p.length)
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
	if data := p.data.Swap(nil); data != nil {
		Buffers.Put(data)
	}
	if whole.outbox.departure.restart(); whole.left.Add(-1) == 0 {
		whole.outbox.remove(whole)
	}
}
