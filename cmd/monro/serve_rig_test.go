package main

import (
	"bufio"
	"compress/gzip"
	"fmt"
	"io"
	"net"
	"net/http"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/internal/testing/prerequisite"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// capped is a daemon under a memory cap, with a mean named "a". Its attempts
// are not retried, and give verdicts such as "413 LIMIT_EXCEEDED".
type capped struct {
	*daemontest.Daemon
	t    *testing.T
	conn *grpc.ClientConn
	rpc  monrov1.EstimatorServiceClient
	// other is a second client, on a connection of its own unless there is room for only one.
	other monrov1.EstimatorServiceClient
}

func startCapped(t *testing.T, flags ...string) *capped {
	command := strings.Fields(*launcher)
	if _, err := exec.LookPath(command[0]); err != nil {
		prerequisite.Missing(t, command[0], err)
	}
	c := &capped{Daemon: daemontest.StartUnder(t, command, flags...), t: t}
	c.conn = c.dial()
	c.rpc = monrov1.NewEstimatorServiceClient(c.conn)
	if c.other = c.rpc; !slices.Contains(flags, "--max-connections") {
		c.other = monrov1.NewEstimatorServiceClient(c.dial())
	}
	spec := &monrov1.Spec{Kind: &monrov1.Spec_Mean{Mean: &monrov1.MeanSpec{}}}
	if _, err := c.other.CreateEstimator(t.Context(), &monrov1.CreateEstimatorRequest{Name: "a", Spec: spec}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { t.Logf("peak memory: %d MiB", c.peakMemory()>>20) })
	return c
}

func (c *capped) dial(options ...grpc.DialOption) *grpc.ClientConn {
	conn, err := grpc.NewClient(c.GRPCAddress, append(options, grpc.WithTransportCredentials(insecure.NewCredentials()))...)
	if err != nil {
		c.t.Fatal(err)
	}
	c.t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// holdHTTP gets a path on a connection of its own, reads only the status, and leaves the connection open.
func (c *capped) holdHTTP(path string) string {
	conn, err := net.Dial("tcp", c.HTTPAddress)
	if err != nil {
		return err.Error()
	}
	c.t.Cleanup(func() { _ = conn.Close() })
	fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: localhost\r\n\r\n", path)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return err.Error()
	} else if response.StatusCode == http.StatusOK {
		return "200 "
	}
	return verdictByHTTP(response, nil)
}

func (c *capped) refuses(what, want string, attempt func() string) {
	c.t.Helper()
	var got string
	var took time.Duration
	wait := c.whileServingOthers(func() {
		began := time.Now()
		got = attempt()
		took = time.Since(began)
	})
	if c.t.Logf("%s: %s in %v; others waited at most %v", what, got, took, wait); got != want {
		c.t.Errorf("%s: want %s", what, want)
	}
}

// whileServingOthers makes small writes and reads during some work and once after it, and returns the longest that one took.
func (c *capped) whileServingOthers(work func()) (longest time.Duration) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	for last := false; ; {
		began := time.Now()
		if got := c.small(); got != "OK " {
			c.t.Errorf("a small request ended with %s", got)
		}
		if longest = max(longest, time.Since(began)); last {
			return longest
		}
		select {
		case <-done:
			last = true
		case <-time.After(5 * time.Millisecond):
		}
	}
}

func (c *capped) small() string {
	if _, err := c.other.Observe(c.t.Context(), &monrov1.ObserveRequest{Names: []string{"a"}, Values: []float64{1}}); err != nil {
		return verdict(0, err)
	}
	return verdict(c.other.GetEstimate(c.t.Context(), &monrov1.GetEstimateRequest{Name: "a"}))
}

func verdict[Response any](_ Response, err error) string {
	for _, detail := range status.Convert(err).Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok {
			return fmt.Sprint(status.Code(err), " ", info.GetReason())
		}
	}
	return fmt.Sprint(status.Code(err), " ", status.Convert(err).Message())
}

// observe encodes a batch once, so that an attempt's time is the daemon's.
func (c *capped) observe(batch *monrov1.ObserveRequest, options ...grpc.CallOption) func() string {
	wire, err := proto.Marshal(batch)
	if err != nil {
		c.t.Fatal(err)
	}
	options = append(options, grpc.ForceCodecV2(encoded{encoding.GetCodecV2("proto"), wire}))
	return func() string { return verdict(c.rpc.Observe(c.t.Context(), batch, options...)) }
}

type encoded struct {
	encoding.CodecV2
	wire mem.SliceBuffer
}

func (e encoded) Marshal(any) (mem.BufferSlice, error) { return mem.BufferSlice{e.wire}, nil }

// watch leaves a watch open.
func (c *capped) watch() string {
	stream, err := c.rpc.WatchEstimates(c.t.Context(), &monrov1.WatchEstimatesRequest{})
	if err != nil {
		return verdict(stream, err)
	}
	return verdict(stream.Recv())
}

func (c *capped) create(name, spec string) func() string {
	return c.post("estimators", `{"name": "`+name+`", "spec": {`+spec+`}}`)
}

var reasonInJSON = regexp.MustCompile(`"reason": *"(\w+)"|$`)

func (c *capped) post(route, body string, header ...string) func() string {
	return func() string {
		request, err := http.NewRequestWithContext(c.t.Context(), http.MethodPost, "http://"+c.HTTPAddress+"/v1/"+route, strings.NewReader(body))
		if err != nil {
			return err.Error()
		}
		for pair := range slices.Chunk(slices.Concat(header, []string{"Content-Type", "application/json"}), 2) {
			request.Header.Set(pair[0], pair[1])
		}
		return verdictByHTTP(http.DefaultClient.Do(request))
	}
}

// verdictByHTTP reads a reply to its end.
func verdictByHTTP(response *http.Response, err error) string {
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	start, _ := io.ReadAll(io.LimitReader(response.Body, 64<<10)) // a reply that is cut short has no reason
	if _, err := io.Copy(io.Discard, response.Body); err != nil && response.StatusCode == http.StatusOK {
		return err.Error()
	}
	return fmt.Sprintf("%d %s", response.StatusCode, reasonInJSON.FindSubmatch(start)[1])
}

func compress(text string) string {
	var compressed strings.Builder
	writer, _ := gzip.NewWriterLevel(&compressed, gzip.BestSpeed)
	_, _ = io.WriteString(writer, text) // a Builder cannot fail
	_ = writer.Close()
	return compressed.String()
}
