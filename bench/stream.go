package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/encoding"
	protocodec "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// dial returns a connection that lasts for the job.
func (r *rig) dial(address string) (*grpc.ClientConn, error) {
	connection, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
	if err == nil {
		r.onRelease(func() { _ = connection.Close() }) // every answer has been read
	}
	return connection, err
}

// streamSender sends a workload by StreamObserve.
func (r *rig) streamSender(address string, w workload) (*sender, error) {
	connections := make([]*grpc.ClientConn, r.connections)
	for i := range connections {
		var err error
		if connections[i], err = r.dial(address); err != nil {
			return nil, err
		}
	}
	open := func(ctx context.Context, i int) (link, error) {
		stream, err := connections[i].NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true},
			monrov1.EstimatorService_StreamObserve_FullMethodName, grpc.ForceCodecV2(rawCodec{encoding.GetCodecV2(protocodec.Name)}))
		return &streamLink{stream: stream, writer: rand.Text()}, err
	}
	var failure error
	batches := encodeAll(w, func(b batch) []byte {
		request := &monrov1.ObserveRequest{Names: b.names, Values: b.values}
		if len(b.names) > 1 && w.perName > 1 {
			request.Counts = slices.Repeat([]uint32{uint32(w.perName)}, len(b.names))
		}
		encoded, err := proto.Marshal(request)
		failure = errors.Join(failure, err)
		return encoded
	})
	return &sender{batches: batches, open: open, connections: r.connections}, failure
}

// rawCodec sends messages that are encoded already, and decodes answers as usual.
type rawCodec struct{ encoding.CodecV2 }

func (rawCodec) Marshal(message any) (mem.BufferSlice, error) { return message.(mem.BufferSlice), nil }

// A streamLink is one writer on one stream.
type streamLink struct {
	stream       grpc.ClientStream
	writer       string
	sequence     uint64
	acknowledged atomic.Uint64
}

func (l *streamLink) send(batch []byte) error {
	l.sequence++
	// Two protobuf messages, end to end, read as one with the fields of both.
	tail, err := proto.Marshal(&monrov1.ObserveRequest{Writer: l.writer, Sequence: l.sequence, Acknowledged: l.acknowledged.Load()})
	if err != nil {
		return err
	}
	if err := l.stream.SendMsg(mem.BufferSlice{mem.SliceBuffer(batch), mem.SliceBuffer(tail)}); !errors.Is(err, io.EOF) {
		return err
	}
	return nil // the stream has ended, and receive will say why
}

func (l *streamLink) receive() error {
	var answer monrov1.ObserveResponse
	if err := l.stream.RecvMsg(&answer); err != nil {
		return err
	}
	if due := l.acknowledged.Add(1); answer.GetSequence() != due || answer.GetAccepted() != batchSize || answer.GetDuplicate() {
		answer.Refusals = answer.GetRefusals()[:min(1, len(answer.GetRefusals()))]
		return fmt.Errorf("batch %d was not taken whole: %v", due, &answer)
	}
	return nil
}
