package guard

import (
	"compress/gzip"
	"encoding/binary"
	"errors"
	"io"

	grpcgzip "google.golang.org/grpc/encoding/gzip"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/intake"
)

const (
	maxRequestBytes = 16 << 20
	maxProbeBytes   = 1 << 10
)

// A transport is grpc-go's stream, below its messages. gRPC's own way to receive
// buffers a whole message before any hook is told of it, so nothing could bound how
// many are held at once. These methods are exported but not promised: should a
// release drop them, every call, and so every test, fails.
type transport interface {
	ReadMessageHeader(header []byte) error
	Read(n int) (mem.BufferSlice, error)
	RecvCompress() string
	WriteStatus(*status.Status) error
}

// A header is a flag that says whether the message is compressed, and its length.
type header [5]byte

// receiveUnary receives the request of a call that has one reply, and finds room for that.
func (c *call) receiveUnary(request any) error {
	if err := c.receiveOnly(request); err != nil {
		return err
	}
	return c.reserveFor(request)
}

// receiveOnly receives the request of a call that has just one.
func (c *call) receiveOnly(request any) error {
	defer c.arrival.stop()
	c.arrival.start()
	if err := c.receive(request); errors.Is(err, io.EOF) {
		return fault.InvalidRequest.Errorf("the call has no request; want one")
	} else if err != nil {
		return err
	}
	c.arrival.start()
	if err := c.transport.ReadMessageHeader(new(header)[:]); err == nil {
		return fault.InvalidRequest.Errorf("the call has several requests; want one")
	} else if !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

// receive reads, weighs, decodes and confines the next request. It returns io.EOF after the last.
func (c *call) receive(into any) error {
	request := into.(proto.Message)
	wire, err := c.read()
	if err != nil {
		return err
	}
	defer wire.Free()
	grant, err := c.grant()
	if err != nil {
		return err
	}
	cost, err := intake.WireCost(wire.ReadOnlyData(), request.ProtoReflect().Descriptor())
	if err != nil {
		return err
	}
	if err := c.account.Charge(c.ctx, cost); err != nil {
		return err
	}
	c.account.Arrived()
	if err := decode(wire.ReadOnlyData(), request); err != nil {
		return fault.InvalidRequest.Errorf("the request cannot be decoded: %v", err)
	}
	return c.method.Apply(grant, request)
}

// read returns the bytes of the next message, uncompressed.
func (c *call) read() (mem.Buffer, error) {
	from := c.transport
	var h header
	if err := from.ReadMessageHeader(h[:]); err != nil {
		return nil, err
	}
	c.arrival.stop() // waiting for room is not the client's doing
	limit, length := maxRequestBytes, int64(binary.BigEndian.Uint32(h[1:]))
	if c.method.Role == access.Public {
		limit = maxProbeBytes
	}
	if length > int64(limit) {
		return nil, intake.TooLong(limit)
	}
	if err := c.account.Charge(c.ctx, intake.WireCopies*length); err != nil {
		return nil, err
	}
	frames, err := c.readFrames(from, int(length))
	defer frames.Free()
	switch {
	case err != nil:
		return nil, err
	case h[0] == 0:
		return frames.MaterializeToBuffer(Buffers), nil
	case h[0] != 1 || from.RecvCompress() != grpcgzip.Name:
		return nil, fault.InvalidRequest.Errorf("the request is compressed, but not with gzip")
	}
	return c.inflate(frames, limit)
}

func (c *call) readFrames(from transport, length int) (frames mem.BufferSlice, _ error) {
	defer c.arrival.stop()
	for ; length > 0; length -= intake.PieceBytes {
		c.arrival.start()
		piece, err := from.Read(min(length, intake.PieceBytes))
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return frames, fault.InvalidRequest.Errorf("the stream ends in the middle of a request")
		} else if err != nil {
			return frames, err
		}
		frames = append(frames, piece...)
	}
	return frames, nil
}

func (c *call) inflate(frames mem.BufferSlice, limit int) (mem.Buffer, error) {
	compressed := frames.Reader()
	defer compressed.Close()
	var wire []byte
	inflated, err := gzip.NewReader(compressed)
	if err == nil {
		wire, err = c.account.ReadAll(c.ctx, inflated, limit)
	}
	if _, refused := errors.AsType[*fault.Error](err); err != nil && !refused {
		err = fault.InvalidRequest.Errorf("the request is not valid gzip: %v", err)
	}
	return mem.SliceBuffer(wire), err
}
