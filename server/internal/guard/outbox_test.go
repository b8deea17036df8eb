package guard_test

import (
	"context"
	"errors"
	"io"
	"net"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/encoding/gzip"
	"google.golang.org/grpc/stats"
	"google.golang.org/grpc/status"

	"github.com/monro/monro/internal/testing/daemontest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/guard"
	"github.com/monro/monro/server/internal/intake"
)

const (
	shortTimeout = 200 * time.Millisecond
	longReply    = 16 << 20
	budgetBytes  = 4 * longReply
)

// A talker answers with names of some length, and watches for as long as it can send.
type talker struct {
	monrov1.UnimplementedEstimatorServiceServer
	length   int
	watching atomic.Int32
}

func (k *talker) GetEstimate(context.Context, *monrov1.GetEstimateRequest) (*monrov1.Estimate, error) {
	return &monrov1.Estimate{Name: strings.Repeat("x", k.length)}, nil
}

func (k *talker) WatchEstimates(_ *monrov1.WatchEstimatesRequest, stream grpc.ServerStreamingServer[monrov1.WatchEstimatesResponse]) (err error) {
	k.watching.Add(1)
	defer k.watching.Add(-1)
	for err == nil {
		err = stream.Send(&monrov1.WatchEstimatesResponse{Deleted: []string{strings.Repeat("x", k.length)}})
	}
	return err
}

// A rig is a guarded talker, and a client whose window does not grow.
type rig struct {
	*testing.T
	*talker
	budget   *intake.Budget
	listener *lastAccepted
	conn     *grpc.ClientConn
	queued   queuedReplies
}

// queuedReplies counts those that the server has handed to its transport.
type queuedReplies struct{ atomic.Int32 }

func (q *queuedReplies) HandleRPC(_ context.Context, event stats.RPCStats) {
	if _, ok := event.(*stats.OutPayload); ok {
		q.Add(1)
	}
}

func (*queuedReplies) TagRPC(ctx context.Context, _ *stats.RPCTagInfo) context.Context { return ctx }

func (*queuedReplies) TagConn(ctx context.Context, _ *stats.ConnTagInfo) context.Context { return ctx }

func (*queuedReplies) HandleConn(context.Context, stats.ConnStats) {}

type lastAccepted struct {
	net.Listener
	conn atomic.Pointer[intake.Connection]
}

func (l *lastAccepted) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err == nil {
		l.conn.Store(conn.(*intake.Connection))
	}
	return conn, err
}

func newRig(t *testing.T, length int, timeout time.Duration, options ...grpc.DialOption) *rig {
	r := &rig{T: t, talker: &talker{length: length}, budget: intake.NewBudget(budgetBytes)}
	slots := intake.NewSlots(1000, "calls", "nothing")
	s := &guard.Server{
		Server: grpc.NewServer(guard.Codec, grpc.StatsHandler(&r.queued)), Policy: &access.Policy{}, Budget: r.budget,
		Requests: slots, Watches: slots, Timeout: timeout, Logger: zap.NewNop(),
	}
	monrov1.RegisterEstimatorServiceServer(s, r.talker)
	port, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	r.must(err)
	r.listener = &lastAccepted{Listener: intake.LimitConnections(port, 100)}
	go func() { _ = s.Serve(r.listener) }()
	t.Cleanup(s.Stop)
	r.conn, err = grpc.NewClient(port.Addr().String(), append(options, grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithStaticStreamWindowSize(intake.PieceBytes), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(2*longReply)))...)
	r.must(err)
	t.Cleanup(func() { _ = r.conn.Close() })
	return r
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) until(what string, holds func() bool) {
	r.Helper()
	for began := time.Now(); !holds(); time.Sleep(time.Millisecond) {
		if time.Since(began) > daemontest.Patience {
			r.Fatalf("gave up waiting until %s; %d bytes are charged", what, r.budget.Used())
		}
	}
}

func (r *rig) untilNothingIsCharged() {
	r.Helper()
	r.until("nothing is charged", func() bool { return r.budget.Used() == 0 })
}

// ask returns once a reply is on its way, and reads none of it.
func (r *rig) ask(ctx context.Context, method string, options ...grpc.CallOption) grpc.ClientStream {
	stream, err := r.conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true}, method, options...)
	r.must(err)
	r.must(stream.SendMsg(&monrov1.GetEstimateRequest{}))
	_, err = stream.Header()
	r.must(err)
	return stream
}

const get, watch = monrov1.EstimatorService_GetEstimate_FullMethodName, monrov1.EstimatorService_WatchEstimates_FullMethodName

func liveBytes() int64 {
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	return int64(memory.HeapAlloc)
}

func TestAReplyIsChargedUntilItIsTakenOrGivenUp(t *testing.T) {
	for name, finish := range map[string]func(*rig, grpc.ClientStream, func()){
		"read":         func(r *rig, stream grpc.ClientStream, _ func()) { r.must(stream.RecvMsg(&monrov1.Estimate{})) },
		"cancelled":    func(_ *rig, _ grpc.ClientStream, cancel func()) { cancel() },
		"disconnected": func(r *rig, _ grpc.ClientStream, _ func()) { r.must(r.listener.conn.Load().CloseRead()) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, longReply, time.Hour)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			// A compressed reply would be a copy, and no longer charged.
			stream := r.ask(ctx, get, grpc.UseCompressor(gzip.Name))
			if used := r.budget.Used(); used < longReply {
				t.Errorf("%d bytes are charged for an unread reply of %d", used, longReply)
			}
			// A reset that comes sooner makes gRPC drop the reply unfreed, and then its charge lasts for a time-out.
			r.until("the reply is queued", func() bool { return r.queued.Load() > 0 })
			finish(r, stream, cancel)
			r.untilNothingIsCharged()
		})
	}
}

func TestALongReplyThatIsNotReadIsFreedAndItsConnectionSpared(t *testing.T) {
	for _, method := range []string{get, watch} {
		r := newRig(t, longReply, shortTimeout)
		before := liveBytes()
		stream := r.ask(t.Context(), method)
		first := r.listener.conn.Load()
		r.untilNothingIsCharged()
		r.until("the reply is freed", func() bool { return liveBytes() < before+longReply/2 })
		if r.ping(); r.listener.conn.Load() != first {
			t.Errorf("%s cost its connection", method)
		}
		if err := stream.RecvMsg(&monrov1.Estimate{}); status.Code(err) != codes.Unavailable {
			t.Errorf("%s ended with %v; want an error that clients retry", method, err)
		}
	}
}

// ping makes a call that has no reply to read.
func (r *rig) ping() { _, _ = monrov1.NewEstimatorServiceClient(r.conn).GetCluster(r.Context(), nil) }

func TestAStalledWatchThatHoldsLittleIsToldWhyItEnded(t *testing.T) {
	r := newRig(t, 8<<10, shortTimeout)
	stream, err := r.ask(t.Context(), watch), error(nil)
	r.until("the watch is dropped", func() bool { return r.watching.Load() == 0 })
	r.untilNothingIsCharged()
	for err == nil {
		err = stream.RecvMsg(&monrov1.WatchEstimatesResponse{})
	}
	if status.Code(err) != codes.Unavailable || !strings.Contains(err.Error(), "the client stalled") {
		t.Errorf("the watch ended with %v", err)
	}
}

func TestWhatStalledCallsLeaveBehindIsBounded(t *testing.T) {
	const length = 100 << 10
	r := newRig(t, length, shortTimeout)
	r.ask(t.Context(), get)
	first := r.listener.conn.Load()
	for range budgetBytes / 4 / length {
		if stream, err := r.conn.NewStream(t.Context(), &grpc.StreamDesc{}, get); err == nil { // the connection may be closing
			_ = stream.SendMsg(&monrov1.GetEstimateRequest{})
		}
	}
	r.until("the connection is closed", func() bool {
		r.ping()
		return r.listener.conn.Load() != first
	})
}

// A slowConn reads a piece in each pause.
type slowConn struct {
	net.Conn
	pause time.Duration
}

func (c slowConn) Read(into []byte) (int, error) {
	n, err := c.Conn.Read(into)
	time.Sleep(c.pause * time.Duration(n) / intake.PieceBytes)
	return n, err
}

func TestASlowButSteadyReaderIsNotDropped(t *testing.T) {
	t.Parallel()
	const timeout, pieces = time.Second, 100
	r := newRig(t, pieces*intake.PieceBytes, timeout, grpc.WithStaticConnWindowSize(intake.PieceBytes),
		grpc.WithContextDialer(func(ctx context.Context, address string) (net.Conn, error) {
			conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
			return slowConn{conn, 3 * timeout / 2 / pieces}, err
		}))
	stream := r.ask(t.Context(), get)
	r.must(stream.RecvMsg(&monrov1.Estimate{}))
	if err := stream.RecvMsg(&monrov1.Estimate{}); !errors.Is(err, io.EOF) {
		t.Errorf("the call ended with %v", err)
	}
}
