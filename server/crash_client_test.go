package server_test

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	monro "github.com/monro/monro/clients/go"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

// A tappedStream shows each batch that it sends, and asks leave before each answer.
type tappedStream struct {
	grpc.ClientStream
	sending   func(*monrov1.ObserveRequest)
	receiving func() error
}

func (s tappedStream) SendMsg(m any) error {
	s.sending(m.(*monrov1.ObserveRequest))
	return s.ClientStream.SendMsg(m)
}

func (s tappedStream) RecvMsg(m any) error {
	if err := s.receiving(); err != nil {
		return err
	}
	return s.ClientStream.RecvMsg(m)
}

// tappedWriter returns a writer of the Go client, to a daemon that has the mean "a".
func tappedWriter(t *testing.T, retryLimit time.Duration, tap tappedStream) *monro.Writer {
	d := start(t, server.Config{Ephemeral: true})
	d.create("a", `{"mean": {}}`)
	intercept := func(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string, open grpc.Streamer, options ...grpc.CallOption) (grpc.ClientStream, error) {
		stream, err := open(ctx, desc, conn, method, options...)
		return tappedStream{stream, tap.sending, tap.receiving}, err
	}
	client, err := monro.Connect(d.GRPCAddress(), monro.WithRetryLimit(retryLimit), monro.WithDialOptions(grpc.WithChainStreamInterceptor(intercept)))
	must(t, err)
	t.Cleanup(func() { _ = client.Close() })
	return client.NewWriter(t.Context())
}

func TestTheClientSaysWhichAnswersItHas(t *testing.T) {
	var acknowledged atomic.Uint64
	writer := tappedWriter(t, time.Minute, tappedStream{
		sending:   func(batch *monrov1.ObserveRequest) { acknowledged.Store(batch.GetAcknowledged()) },
		receiving: func() error { return nil },
	})
	for answered := range uint64(3) {
		must(t, errors.Join(writer.Observe("a", 1), writer.Flush(t.Context())))
		expect(t, "acknowledged", acknowledged.Load(), answered)
	}
}

// The daemon is never silent for as long as the limit, but the second batch grows older than that.
func TestTheClientNeverResendsABatchOlderThanItsRetryLimit(t *testing.T) {
	const limit = time.Second
	var sent, asked atomic.Int32
	bothSent := make(chan struct{})
	writer := tappedWriter(t, limit, tappedStream{
		sending: func(*monrov1.ObserveRequest) {
			if sent.Add(1) == 2 {
				close(bothSent)
			}
		},
		receiving: func() error {
			select {
			case <-bothSent:
			case <-time.After(limit): // on a stalled machine the writer has given up already
			}
			turn := asked.Add(1)
			if turn <= 2 {
				time.Sleep(limit * 6 / 10)
			}
			if turn == 2 {
				return status.Error(codes.Unavailable, "the connection broke")
			}
			return nil
		},
	})
	must(t, errors.Join(writer.Observe("a", 1), writer.ObserveAt("a", time.Unix(1, 0), 2))) // a batch each
	err := writer.Flush(t.Context())
	if _, inDoubt := errors.AsType[*monro.DoubtError](err); !inDoubt || sent.Load() > 2 {
		t.Fatalf("%d batches were sent, and the error is %v; want no resend, and a doubt", sent.Load(), err)
	}
}
