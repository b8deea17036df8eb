package monro_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net"
	"os"
	"testing"
	"time"

	"go.uber.org/goleak"
	"google.golang.org/protobuf/encoding/protojson"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/internal/testing/daemontest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

func TestMain(m *testing.M) {
	daemontest.Main(m)
	if err := goleak.Find(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

var (
	meanSpec     = spec(`{"mean": {}}`)
	pairSpec     = spec(`{"mean": {"width": 2}}`)
	quantileSpec = spec(`{"quantile": {"probabilities": [0.5]}}`)
	filterSpec   = spec(`{"filter": {"taps": 1, "lms": {"step": 0.5}}}`)
	rootSpec     = spec(`{"root": {"parameters": [{"name": "x", "start": 5}], "robbinsMonro": {"schedule": {"gain": 1}}}}`)
)

func spec(text string) *monrov1.Spec {
	s := &monrov1.Spec{}
	if err := protojson.Unmarshal([]byte(text), s); err != nil {
		panic(err)
	}
	return s
}

// serve runs a daemon in this process until the test ends, or it is closed.
func serve(t testing.TB, config server.Config) *server.Server {
	t.Helper()
	config.Ephemeral = config.DataDir == ""
	daemon, err := server.Start(context.Background(), config)
	must(t, err)
	t.Cleanup(func() { must(t, daemon.Close()) })
	return daemon
}

// A rig is a client whose helpers fail the test.
type rig struct {
	*monro.Client
	t       testing.TB
	address string
	// ctx turns a hang into a failure.
	ctx context.Context
}

// newRig returns a client of a new daemon in this process.
func newRig(t testing.TB, options ...monro.Option) *rig {
	t.Helper()
	return connect(t, serve(t, server.Config{}).GRPCAddress(), options...)
}

func connect(t testing.TB, address string, options ...monro.Option) *rig {
	t.Helper()
	client, err := monro.Connect(address, options...)
	must(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), daemontest.Patience)
	t.Cleanup(func() {
		cancel()
		must(t, client.Close())
	})
	return &rig{client, t, address, ctx}
}

func (r *rig) create(spec *monrov1.Spec, names ...string) {
	r.t.Helper()
	for _, name := range names {
		_, err := r.Create(r.ctx, name, spec)
		must(r.t, err)
	}
}

func (r *rig) estimate(name string) *monrov1.Estimate {
	r.t.Helper()
	estimate, err := r.Estimate(r.ctx, name)
	must(r.t, err)
	return estimate
}

// wantMean checks a count, and the first component up to the rounding of one division.
func (r *rig) wantMean(name string, count int, mean float64) {
	r.t.Helper()
	e := r.estimate(name)
	if got := e.GetComponents()[0].GetValue(); e.GetCount() != uint64(count) || !near(got, mean) {
		r.t.Errorf("%s has count %d and mean %v; want %d and %v", name, e.GetCount(), got, count, mean)
	}
}

func near(got, want float64) bool { return max(got-want, want-got) <= 1e-15*max(want, -want) }

func (r *rig) awaitCount(name string, least int) {
	r.t.Helper()
	for r.estimate(name).GetCount() < uint64(least) {
		time.Sleep(time.Millisecond)
	}
}

// vacantAddress returns a loopback address at which nothing listens.
func vacantAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, listener.Close())
	return listener.Addr().String()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, targets ...error) {
	t.Helper()
	for _, target := range targets {
		if !errors.Is(err, target) {
			t.Errorf("got the error %v; want %q", err, target)
		}
	}
}

func errorAs[E error](t testing.TB, err error) E {
	t.Helper()
	typed, ok := errors.AsType[E](err)
	if !ok {
		t.Fatalf("got the error %v; want a %T", err, typed)
	}
	return typed
}

func errorOf[T any](_ T, err error) error { return err }

// endOf returns the error that a sequence ends with.
func endOf[T any](sequence iter.Seq2[T, error]) (err error) {
	for _, err = range sequence {
		continue
	}
	return err
}
