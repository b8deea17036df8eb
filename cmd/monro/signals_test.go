//go:build unix

package main

import (
	"errors"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/internal/testing/daemontest"
)

func mustAll(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func TestTheDaemonOutlivesAHangup(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t)
	mustAll(t, syscall.Kill(d.PID(), syscall.SIGHUP))
	mustRun(t, d, "create", "a", "mean")
	d.Stop()
}

func TestOnlyTheDaemonOutlivesTheReaderOfItsOutput(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t)
	mustRun(t, d, "create", "a", "mean")
	d.Stop()
	reader, unread, err := os.Pipe()
	mustAll(t, err, reader.Close())
	defer unread.Close()

	serve := d.Command("serve", "--data", d.DataDir, "--listen", d.GRPCAddress, "--http", "127.0.0.1:0")
	serve.Stderr = unread
	mustAll(t, serve.Start())
	for began := time.Now(); d.Command("get", "a").Run() != nil && time.Since(began) < daemontest.Patience; {
		continue
	}

	var complaint strings.Builder
	watch := d.Command("watch", "a")
	watch.Stdout, watch.Stderr = unread, &complaint
	mustAll(t, watch.Start())
	defer time.AfterFunc(daemontest.Patience, func() { _ = watch.Process.Kill() }).Stop()
	if err := watch.Wait(); watch.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGPIPE || complaint.Len() > 0 {
		t.Errorf("a watch that nobody reads ended with %v, and said %q; want SIGPIPE, and no word", err, &complaint)
	}
	mustAll(t, serve.Process.Signal(syscall.SIGTERM), serve.Wait())
}

// The pause is too short to count as an outage. A slow machine can only make the estimator last longer.
func TestAShortPauseCountsTowardsNoExpiry(t *testing.T) {
	t.Parallel()
	const expiry, pause, slack = time.Second, 1500 * time.Millisecond, 200 * time.Millisecond
	d := daemontest.Start(t)
	mustRun(t, d, "template", "create", "*", "mean", "--idle-expiry", expiry.String())
	client, err := monro.Connect(d.GRPCAddress)
	mustAll(t, err)
	defer client.Close()

	began := time.Now()
	mustAll(t, client.Observe(t.Context(), "a", 1), syscall.Kill(d.PID(), syscall.SIGSTOP))
	time.Sleep(pause)
	mustAll(t, syscall.Kill(d.PID(), syscall.SIGCONT))
	for ; err == nil && time.Since(began) < 2*daemontest.Patience; time.Sleep(10 * time.Millisecond) {
		_, err = client.Get(t.Context(), "a")
	}
	if lasted := time.Since(began); !errors.Is(err, monro.ErrNotFound) || lasted < expiry+pause-slack {
		t.Errorf("after %v the answer is %v; want it gone, but not before %v", lasted, err, expiry+pause)
	}
}
