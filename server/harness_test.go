package server_test

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/monro/monro/internal/testing/daemontest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

// A daemon is a running server, with a client for each of its ports.
type daemon struct {
	*server.Server
	t    testing.TB
	conn *grpc.ClientConn
	rpc  monrov1.EstimatorServiceClient
	// header is added to HTTP requests.
	header http.Header
}

func start(t testing.TB, config server.Config) *daemon {
	t.Helper()
	s, err := server.Start(context.Background(), config)
	must(t, err)
	conn, err := grpc.NewClient(s.GRPCAddress(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	must(t, err)
	t.Cleanup(func() {
		must(t, conn.Close())
		must(t, s.Close())
	})
	return &daemon{Server: s, t: t, conn: conn, rpc: monrov1.NewEstimatorServiceClient(conn)}
}

func startDurable(t testing.TB) *daemon {
	t.Helper()
	return start(t, server.Config{DataDir: t.TempDir()})
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func parseSpec(t testing.TB, specJSON string) *monrov1.Spec {
	t.Helper()
	spec := &monrov1.Spec{}
	must(t, protojson.Unmarshal([]byte(specJSON), spec))
	return spec
}

func (d *daemon) create(name, specJSON string) {
	d.t.Helper()
	_, err := d.rpc.CreateEstimator(d.t.Context(), &monrov1.CreateEstimatorRequest{Name: name, Spec: parseSpec(d.t, specJSON)})
	must(d.t, err)
}

func (d *daemon) estimate(name string) *monrov1.Estimate {
	d.t.Helper()
	estimate, err := d.rpc.GetEstimate(d.t.Context(), &monrov1.GetEstimateRequest{Name: name})
	must(d.t, err)
	return estimate
}

// with returns a client whose HTTP requests have these headers, given as names and values in turn.
func (d *daemon) with(pairs ...string) *daemon {
	other := *d
	other.header = http.Header{}
	for pair := range slices.Chunk(pairs, 2) {
		other.header.Set(pair[0], pair[1])
	}
	return &other
}

// waitUntil waits for what the daemon does by itself.
func waitUntil(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for began := time.Now(); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Since(began) > daemontest.Patience {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// open sends a request such as "GET /healthz", and leaves the body to the caller.
func (d *daemon) open(route, body string) *http.Response {
	d.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(d.t.Context(), method, "http://"+d.HTTPAddress()+path, strings.NewReader(body))
	must(d.t, err)
	request.Header.Set("Content-Type", "application/json")
	maps.Copy(request.Header, d.header)
	request.Host = cmp.Or(d.header.Get("Host"), request.Host)
	response, err := http.DefaultClient.Do(request)
	must(d.t, err)
	return response
}

func (d *daemon) http(route, body string) (status int, reply string) {
	d.t.Helper()
	response := d.open(route, body)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(d.t, err)
	return response.StatusCode, string(text)
}

// answers demands a status, and parts of the body.
func (d *daemon) answers(route, body string, want int, parts ...string) {
	d.t.Helper()
	code, reply := d.http(route, body)
	if code != want {
		d.t.Errorf("%s gave %d %s; want %d", route, code, reply, want)
	}
	expectText(d.t, reply, parts...)
}

// json makes a request that must succeed, and decodes the reply as a program with no schema would.
func (d *daemon) json(route, body string) (reply object) {
	d.t.Helper()
	status, text := d.http(route, body)
	if status != http.StatusOK {
		d.t.Fatalf("%s %s: %d %s", route, body, status, text)
	}
	must(d.t, json.Unmarshal([]byte(text), &reply))
	return reply
}

type object map[string]any

// at follows keys and indices into the object.
func (o object) at(path ...any) any {
	var value any = map[string]any(o)
	for _, step := range path {
		if index, ok := step.(int); ok {
			value = value.([]any)[index]
		} else {
			value = value.(map[string]any)[step.(string)]
		}
	}
	return value
}

func expect[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func expectText(t testing.TB, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("%q does not say %q", got, part)
		}
	}
}
