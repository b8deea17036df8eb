package server_test

import (
	"context"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

func TestAFailedStartIsOneClearLine(t *testing.T) {
	dir := t.TempDir()
	running := start(t, server.Config{DataDir: dir})
	file := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(file, nil, 0o600))
	stopped := start(t, server.Config{Ephemeral: true})
	vacant := stopped.GRPCAddress()
	must(t, stopped.Close())
	for want, config := range map[string]server.Config{
		"cannot serve gRPC on " + running.GRPCAddress() + ": the port is in use": {Ephemeral: true, GRPCAddress: running.GRPCAddress()},
		"cannot serve HTTP on " + running.HTTPAddress() + ": the port is in use": {Ephemeral: true, HTTPAddress: running.HTTPAddress()},

		`cannot serve gRPC on "7000": want HOST:PORT`:                         {Ephemeral: true, GRPCAddress: "7000"},
		"connection refused; start PostgreSQL":                                {Cluster: server.Cluster{Postgres: "postgres://monro@" + vacant + "/monro"}},
		dir + " is in use by another monro":                                   {DataDir: dir},
		"cannot open the data directory " + file + ": a file is in its place": {DataDir: file},
		"one of a data directory, ephemeral storage":                          {},
		"want one of a data directory, ephemeral storage":                     {DataDir: dir, Ephemeral: true},
	} {
		if _, err := server.Start(context.Background(), config); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("got %v, want one line with %q", err, want)
		}
	}
}

func TestTheGRPCPortSendsCurlToTheOther(t *testing.T) {
	response, err := http.Get("http://" + start(t, server.Config{Ephemeral: true}).GRPCAddress() + "/v1/estimates")
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	expect(t, "status", response.StatusCode, http.StatusBadRequest)
	expectText(t, string(body), "Use its HTTP port")
}

// A stop answers every batch that it has applied, so the sender is left in no doubt.
func TestStoppingUnderLoadKeepsExactlyWhatWasAcknowledged(t *testing.T) {
	config := server.Config{DataDir: t.TempDir()}
	d := start(t, config)
	d.create("a", `{"mean": {}}`)
	stream, err := d.rpc.StreamObserve(t.Context())
	must(t, err)
	go func() {
		for stream.Send(&monrov1.ObserveRequest{Names: []string{"a"}, Values: []float64{1}}) == nil {
			continue
		}
	}()
	stopped := make(chan error)
	var acknowledged uint64
	for {
		reply, err := stream.Recv()
		if err != nil {
			expect(t, "the end of the stream", status.Code(err), codes.Unavailable)
			break
		}
		if acknowledged += uint64(reply.GetAccepted()); acknowledged == 500 {
			go func() { stopped <- d.Close() }()
		}
	}
	must(t, <-stopped)
	expect(t, "count", start(t, config).estimate("a").GetCount(), acknowledged)
}
