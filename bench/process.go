package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"
)

const (
	freePort = "127.0.0.1:0"
	// patience bounds each wait for a server.
	patience = 5 * time.Minute
	// A server is at rest when it uses under a tenth of a core for restPeriod.
	restPeriod     = 20 * time.Millisecond
	maxRestPeriods = 150
)

// A process is a server that a job started.
type process struct {
	command *exec.Cmd
	exited  chan struct{}
}

// A timer is a server, or several, whose CPU time can be charged to some work.
type timer interface {
	timed(work func() (int, error)) (sample, error)
}

// start runs a server until the job ends, and returns once ready accepts a line of its output.
func (r *rig) start(command *exec.Cmd, ready func(line string) bool) (*process, error) {
	// The user's settings must not change what is measured, or where it listens.
	command.Env = slices.DeleteFunc(command.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "MONRO_") })
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	output, err := command.StdoutPipe()
	if err != nil {
		return nil, err
	}
	command.Stderr = command.Stdout
	if err := command.Start(); err != nil {
		return nil, err
	}
	p := &process{command, make(chan struct{})}
	r.onRelease(p.kill)

	serving := make(chan struct{})
	var log strings.Builder
	go func() {
		defer close(p.exited)
		waiting := true
		for lines := bufio.NewScanner(output); lines.Scan(); {
			log.WriteString(lines.Text() + "\n")
			if waiting && ready(lines.Text()) {
				waiting = false
				close(serving)
			}
		}
		if command.Wait() != nil && command.ProcessState.Exited() && !waiting && r.ctx.Err() == nil {
			fmt.Fprintf(os.Stderr, "%s failed:\n%s", command.Path, &log)
		}
	}()
	select {
	case <-serving:
		return p, nil
	case <-p.exited:
		return nil, fmt.Errorf("%s did not start: %v\n%s", command.Path, command.ProcessState, &log)
	case <-time.After(patience):
		return nil, fmt.Errorf("%s did not start within %v", command.Path, patience)
	case <-r.ctx.Done():
		return nil, r.ctx.Err()
	}
}

// unusedAddress is for a server that cannot choose a port itself.
func unusedAddress() (*net.TCPAddr, error) {
	probe, err := net.Listen("tcp", freePort)
	if err != nil {
		return nil, err
	}
	return probe.Addr().(*net.TCPAddr), probe.Close()
}

// dialUntil makes a connection that ends with ctx.
func dialUntil(ctx context.Context, address string) (net.Conn, error) {
	connection, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err == nil {
		context.AfterFunc(ctx, func() { _ = connection.Close() }) // whoever still waits gets an error
	}
	return connection, err
}

func (p *process) pid() int { return p.command.Process.Pid }

func (p *process) kill() {
	_ = p.command.Process.Kill() // it fails only if the process has gone already
	<-p.exited
}

// stop ends the process cleanly.
func (p *process) stop() error {
	if err := p.command.Process.Signal(syscall.SIGTERM); err != nil {
		return err
	}
	select {
	case <-p.exited:
	case <-time.After(patience):
		return errors.New("the server did not stop after SIGTERM")
	}
	if !p.command.ProcessState.Success() {
		return fmt.Errorf("after SIGTERM the server ended with %v", p.command.ProcessState)
	}
	return nil
}

// rest waits a while for background work to end, and returns the CPU time that it took.
func (p *process) rest() (total time.Duration, err error) {
	for range maxRestPeriods {
		idle, err := timed(p.pid(), func() (int, error) { time.Sleep(restPeriod); return 0, nil })
		if err != nil || idle.cpu < restPeriod/10 {
			return total, err
		}
		total += idle.cpu
	}
	return total, nil
}

// timed is the function of that name, and then a rest: a server pays for what it
// puts off, and does not do it in its rival's round.
func (p *process) timed(work func() (int, error)) (sample, error) {
	result, err := timed(p.pid(), work)
	if err != nil {
		return sample{}, err
	}
	deferred, err := p.rest()
	result.cpu += deferred
	return result, err
}
