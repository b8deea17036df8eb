package server_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/encoding/gzip"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/monro/monro/internal/testing/daemontest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

const (
	shortTimeout = 300 * time.Millisecond
	wideFilter   = `{"filter": {"taps": 16384, "lms": {"step": 0.1}}}`
)

// sendRaw opens a connection to the HTTP port, and sends the start of a request.
func (d *daemon) sendRaw(text string) net.Conn {
	conn, err := net.Dial("tcp", d.HTTPAddress())
	must(d.t, err)
	d.t.Cleanup(func() { _ = conn.Close() })
	must(d.t, conn.SetDeadline(time.Now().Add(daemontest.Patience)))
	_, err = io.WriteString(conn, text)
	must(d.t, err)
	return conn
}

func TestAClientThatStallsInARequestIsDropped(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true, Limits: server.Limits{ClientTimeout: shortTimeout}})
	const rest = " HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: 100\r\n\r\n{"
	for sent, says := range map[string]string{
		"GET /healthz HTTP/1.1\r\n":      "",
		"POST /v1/observe" + rest:        "408 Request Timeout",
		"POST /v1/stream-observe" + rest: "line 1, and all after it, were not counted: the body stalled",
		"POST /healthz" + rest:           "",
	} {
		reply, err := io.ReadAll(d.sendRaw(sent))
		must(t, err)
		expectText(t, string(reply), says)
	}
	call, err := d.conn.NewStream(t.Context(), &grpc.StreamDesc{ClientStreams: true}, monrov1.EstimatorService_Observe_FullMethodName)
	must(t, err)
	expectText(t, fmt.Sprint(call.RecvMsg(&monrov1.ObserveResponse{})), "the client stalled")
}

func TestStreamsMayRestBetweenMessages(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true, Limits: server.Limits{ClientTimeout: shortTimeout}})
	d.create("a", `{"mean": {}}`)
	watch := d.open("GET /v1/watch", "")
	defer watch.Body.Close()
	stream, err := d.rpc.StreamObserve(t.Context())
	must(t, err)
	lines := d.sendRaw("POST /v1/stream-observe HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/x-ndjson\r\nContent-Length: 64\r\n\r\n")
	for range 2 {
		time.Sleep(3 * shortTimeout)
		fmt.Fprintln(lines, `{"names": ["a"], "values": [1]}`)
		must(t, stream.Send(&monrov1.ObserveRequest{Names: []string{"a"}, Values: []float64{1}}))
		_, err = stream.Recv()
		must(t, err)
	}
	reply, err := io.ReadAll(lines)
	must(t, err)
	expect(t, "answers", strings.Count(string(reply), `"accepted"`), 2)
	for news := bufio.NewScanner(watch.Body); !strings.Contains(news.Text(), `"4"`); {
		if !news.Scan() {
			t.Fatalf("the watch ended: %v", news.Err())
		}
	}
}

func TestAReaderThatStallsLosesItsPlace(t *testing.T) {
	t.Parallel()
	config := server.Config{Ephemeral: true, Limits: server.Limits{Streams: 1, ClientTimeout: shortTimeout}}
	isFree := func(d *daemon) bool {
		code, _ := d.http("GET /v1/watch?name=nobody", "")
		return code == http.StatusNotFound
	}
	t.Run("HTTP", func(t *testing.T) {
		d := start(t, config)
		d.create("a", wideFilter)
		_, err := d.sendRaw("GET /v1/watch?minInterval=0s HTTP/1.1\r\nHost: localhost\r\n\r\n").Read(make([]byte, 1))
		must(t, err)
		expect(t, "whether the stream is free at first", isFree(d), false)
		waitUntil(t, "the watch is dropped", func() bool {
			d.json("POST /v1/filter", `{"name": "a", "inputs": [1], "targets": [1]}`)
			return isFree(d)
		})
	})
	t.Run("gRPC", func(t *testing.T) {
		d := start(t, config)
		d.create("a", `{"filter": {"taps": 1, "lms": {"step": 0.1}}}`)
		stream, err := d.rpc.StreamFilter(t.Context())
		must(t, err)
		block := make([]float64, 1<<14)
		go func() {
			for stream.Send(&monrov1.FilterRequest{Name: "a", Inputs: block, Targets: block}) == nil {
				continue
			}
		}()
		_, err = stream.Recv()
		must(t, err)
		waitUntil(t, "the stream is dropped", func() bool { return isFree(d) })
	})
	t.Run("gRPC watch", func(t *testing.T) {
		d := start(t, config)
		d.create("a", wideFilter)
		stream, err := d.narrow().WatchEstimates(t.Context(), &monrov1.WatchEstimatesRequest{})
		must(t, err)
		_, err = stream.Header()
		must(t, err)
		waitUntil(t, "the watch is dropped", func() bool { return isFree(d) })
	})
	t.Run("gRPC export", func(t *testing.T) {
		d := start(t, config)
		d.create("a", `{"filter": {"taps": 512, "rls": {}}}`)
		stream, err := d.narrow().ExportEstimators(t.Context(), &monrov1.ExportEstimatorsRequest{})
		must(t, err)
		_, err = stream.Header()
		must(t, err)
		waitUntil(t, "the export is dropped", func() bool { return isFree(d) })
		_, err = stream.Recv()
		expect(t, "its end", status.Code(err), codes.Unavailable)
	})
}

// narrow returns a client on a connection of its own, whose window does not grow.
func (d *daemon) narrow() monrov1.EstimatorServiceClient {
	conn, err := grpc.NewClient(d.GRPCAddress(), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithStaticStreamWindowSize(64<<10))
	must(d.t, err)
	d.t.Cleanup(func() { _ = conn.Close() })
	return monrov1.NewEstimatorServiceClient(conn)
}

func TestReadsLeaveStreamsToWritesAndWatchesToExports(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true, Limits: server.Limits{Streams: 4, ClientTimeout: time.Hour}})
	d.template("**")
	d.create("a", `{"filter": {"taps": 512, "rls": {}}}`)
	for _, want := range []int{http.StatusOK, http.StatusOK, http.StatusTooManyRequests} {
		watch := d.open("GET /v1/watch", "")
		defer watch.Body.Close()
		expect(t, "the status of a watch", watch.StatusCode, want)
	}
	export, err := d.narrow().ExportEstimators(t.Context(), &monrov1.ExportEstimatorsRequest{})
	must(t, err)
	header, _ := export.Header()
	expect(t, "whether an export has begun", header != nil, true)
	_, refusal := d.http("GET /v1/export", "")
	expectText(t, refusal, "OVERLOADED", "3 watches, exports and other streams of reads open", "--max-streams")
	code, _ := d.http("POST /api/v2/write", "m v=1")
	expect(t, "the status of a line", code, http.StatusNoContent)
}

func TestTheLineProtocolTakesAnyTextAsATokenWhereNoneIsNeeded(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true})
	d.template("**")
	for _, token := range []string{"Token caf\xe9", "Token café", "Token\tsecret"} {
		code, _ := d.with("Authorization", token).http("POST /api/v2/write", "m v=1")
		expect(t, "the status of a line with "+token, code, http.StatusNoContent)
		code, _ = d.with("Authorization", token).http("GET /metrics/estimates", "")
		expect(t, "the status of a scrape with "+token, code, http.StatusOK)
	}
}

func TestAStreamIsSlowedAndNotRefusedByItsOwnRequests(t *testing.T) {
	t.Parallel()
	const batches, size = 100, 1 << 13 // each costs a quarter of the budget
	d := start(t, server.Config{DataDir: t.TempDir(), Limits: server.Limits{RequestMemory: 1 << 20}})
	d.create("a", `{"mean": {}}`)
	stream, err := d.rpc.StreamObserve(t.Context(), grpc.UseCompressor(gzip.Name))
	must(t, err)
	go func() {
		for range batches {
			_ = stream.Send(&monrov1.ObserveRequest{Names: []string{"a"}, Values: make([]float64, size)}) // Recv says why
		}
	}()
	for range batches {
		_, err := stream.Recv()
		must(t, err)
	}
	expect(t, "count", d.estimate("a").GetCount(), batches*size)
}

func TestHealthSaysWhenWritesAreRefused(t *testing.T) {
	t.Parallel()
	writes := func(d *daemon) string {
		reply, err := grpc_health_v1.NewHealthClient(d.conn).Check(t.Context(), &grpc_health_v1.HealthCheckRequest{Service: "writes"})
		expect(t, "the check", status.Code(err), codes.OK)
		code, _ := d.http("GET /healthz/writes", "")
		return fmt.Sprint(reply.GetStatus(), " ", code)
	}
	expect(t, "health with room", writes(startDurable(t)), "SERVING 200")
	full := start(t, server.Config{DataDir: t.TempDir(), Limits: server.Limits{DiskReserve: 1 << 60}})
	expect(t, "health without", writes(full), "NOT_SERVING 503")
	code, reply := full.http("GET /healthz", "")
	expect(t, "the status of /healthz", code, http.StatusOK)
	expectText(t, reply, "writes are refused", "free some space")
}
