// Package daemontest runs the real monro binary for tests, on free loopback ports.
package daemontest

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// Patience bounds waits that take a moment on a healthy machine.
const Patience = time.Minute

// A Daemon is a "monro serve" process and its successors, which have the same
// ports and data directory. Only the test's own goroutine may stop and start it.
type Daemon struct {
	DataDir                  string
	GRPCAddress, HTTPAddress string

	t        testing.TB
	launcher []string
	flags    []string
	process  *exec.Cmd
	// exited is closed when the process has gone. Then log is all that it wrote.
	exited chan struct{}
	log    strings.Builder
}

// Start runs a daemon on a new data directory, with any further flags, and
// returns once it serves. The end of the test kills it.
func Start(t testing.TB, flags ...string) *Daemon {
	t.Helper()
	return StartUnder(t, nil, flags...)
}

// StartUnder is Start by way of a command that replaces itself with the daemon, such as env or prlimit.
func StartUnder(t testing.TB, launcher []string, flags ...string) *Daemon {
	t.Helper()
	dir := t.TempDir()
	return start(&Daemon{t: t, launcher: launcher, flags: append([]string{"--data", dir}, flags...), DataDir: dir})
}

// StartNode is Start for a node of the cluster that has this database.
func StartNode(t testing.TB, postgres string, flags ...string) *Daemon {
	t.Helper()
	return start(&Daemon{t: t, flags: append([]string{"--postgres", postgres}, flags...)})
}

func start(d *Daemon) *Daemon {
	t := d.t
	t.Helper()
	d.GRPCAddress, d.HTTPAddress = "127.0.0.1:0", "127.0.0.1:0"
	t.Cleanup(func() {
		if d.process != nil {
			d.Kill()
		}
		if t.Failed() {
			t.Logf("the daemon's log:\n%s", &d.log)
		}
	})
	d.Restart()
	return d
}

// Command returns a monro command that talks to this daemon, whatever the
// environment says. The end of the test kills it.
func (d *Daemon) Command(args ...string) *exec.Cmd {
	d.t.Helper()
	command := exec.CommandContext(d.t.Context(), Binary(d.t), args...)
	command.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "MONRO_") })
	command.Env = append(command.Env, "MONRO_ADDR="+d.GRPCAddress)
	return command
}

// Restart runs the daemon again after Kill or Stop, and returns once it serves.
func (d *Daemon) Restart() {
	d.t.Helper()
	serve := []string{"serve", "--listen", d.GRPCAddress, "--http", d.HTTPAddress, "--log-format", "json"}
	process := d.Command(append(serve, d.flags...)...)
	if len(d.launcher) > 0 {
		launcher := exec.Command(d.launcher[0])
		process.Path, process.Err, process.Args = launcher.Path, launcher.Err, slices.Concat(d.launcher, process.Args)
	}
	// The daemon outlives the test's context, for clients that close in a clean-up.
	process.Cancel = nil
	stderr, err := process.StderrPipe()
	if err == nil {
		err = process.Start()
	}
	if err != nil {
		d.t.Fatal(err)
	}

	type entry struct{ Msg, GRPC, HTTP string }
	serving, exited := make(chan entry, 1), make(chan struct{})
	d.process, d.exited = process, exited
	go func() {
		defer close(exited)
		for lines := bufio.NewScanner(stderr); lines.Scan(); {
			d.log.WriteString(lines.Text() + "\n")
			if e := (entry{}); json.Unmarshal(lines.Bytes(), &e) == nil && e.Msg == "serving" {
				serving <- e
			}
		}
		_ = process.Wait() // Stop reads the outcome from ProcessState
	}()
	select {
	case e := <-serving:
		d.GRPCAddress, d.HTTPAddress = e.GRPC, e.HTTP
	case <-exited:
		d.t.Fatalf("the daemon did not start: %v", process.ProcessState)
	case <-time.After(Patience):
		d.t.Fatal("the daemon did not start in time")
	}
}

// PID is the daemon's process id.
func (d *Daemon) PID() int { return d.process.Process.Pid }

// Log is all that the daemon wrote. It may be called only after Kill or Stop.
func (d *Daemon) Log() string { return d.log.String() }

// Kill ends the daemon as kill -9 does.
func (d *Daemon) Kill() {
	_ = d.process.Process.Kill() // it fails only if the process has gone already
	<-d.exited
}

// Stop ends the daemon with SIGTERM, and fails the test unless it exits with status 0.
func (d *Daemon) Stop() {
	d.t.Helper()
	if err := d.process.Process.Signal(syscall.SIGTERM); err != nil {
		d.t.Fatal(err)
	}
	select {
	case <-d.exited:
	case <-time.After(Patience):
		d.t.Fatal("the daemon did not stop in time")
	}
	if !d.process.ProcessState.Success() {
		d.t.Fatalf("after SIGTERM the daemon ended with %v", d.process.ProcessState)
	}
}
