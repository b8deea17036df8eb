package main

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/monro/monro/server"
)

func TestACommandWaitsForADaemonThatIsJustStarting(t *testing.T) {
	earlier, err := server.Start(t.Context(), server.Config{Ephemeral: true})
	if err != nil || earlier.Close() != nil {
		t.Fatalf("cannot find a free port: %v", err)
	}
	address, status := earlier.GRPCAddress(), make(chan int)
	var stderr strings.Builder
	go func() {
		status <- run(context.Background(), []string{"template", "create", "a/*", "mean", "--addr", address}, &stderr)
	}()
	time.Sleep(startGrace / 10)
	daemon, err := server.Start(t.Context(), server.Config{Ephemeral: true, GRPCAddress: address})
	if err != nil {
		t.Fatal(err)
	}
	defer daemon.Close()
	if got := <-status; got != 0 {
		t.Errorf("the status is %d: %s", got, &stderr)
	}
}
