package main

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// pollPeriod is short beside a round, and long beside what a question costs the daemon.
const pollPeriod = 5 * time.Millisecond

// A subscriber has a persistent session, so what is published between its runs waits for it.
type subscriber interface {
	// start runs it for so many messages, and need not wait for the broker.
	start(messages int) error
	// finish waits until it has taken them all.
	finish() error
	// stop ends it, and returns the CPU time that it has used since start.
	stop() (time.Duration, error)
	// check verifies that it has taken each message that was published, once.
	check() error
}

// A daemonSubscriber counts each reading, durably.
type daemonSubscriber struct {
	*daemon
	broker *mosquitto
	stream messageStream
	flags  []string
	// awaited is the readings of this run, and startUp the CPU time that it took to begin serving.
	awaited uint64
	startUp time.Duration
}

func (r *rig) daemonSubscriber(broker *mosquitto, stream messageStream, flags ...string) (*daemonSubscriber, error) {
	dir, err := r.tempDir()
	if err != nil {
		return nil, err
	}
	s := &daemonSubscriber{broker: broker, stream: stream, flags: append(flags, "--mqtt", "tcp://"+broker.address.String())}
	if s.daemon, err = r.daemon("--data="+dir, s.flags...); err != nil {
		return nil, err
	}
	if err := s.await(func(now *monrov1.Subscription) bool {
		return now.GetState() == monrov1.SubscriptionState_SUBSCRIPTION_STATE_RECEIVING
	}); err != nil {
		return nil, err
	}
	return s, s.process.stop()
}

func (s *daemonSubscriber) start(messages int) (err error) {
	if s.daemon, err = s.broker.rig.daemon(s.storage, s.flags...); err != nil {
		return err
	}
	if _, err := s.rest(); err != nil {
		return err
	}
	s.awaited = uint64(messages * s.stream.fields)
	s.startUp, err = cpuTime(s.pid())
	return err
}

func (s *daemonSubscriber) finish() error {
	return s.await(func(now *monrov1.Subscription) bool {
		for _, tally := range now.GetReadings() {
			if tally.GetOutcome() == "counted" {
				return tally.GetCount() >= s.awaited
			}
		}
		return false
	})
}

func (s *daemonSubscriber) await(done func(*monrov1.Subscription) bool) error {
	ctx, cancel := context.WithTimeout(s.rig.ctx, patience)
	defer cancel()
	for ; ; time.Sleep(pollPeriod) {
		all, err := s.client.Subscriptions(ctx)
		switch {
		case err != nil:
			return err
		case done(all[0]):
			return nil
		case all[0].GetState() == monrov1.SubscriptionState_SUBSCRIPTION_STATE_FAILING:
			return errors.New(all[0].GetProblem())
		}
	}
}

func (s *daemonSubscriber) stop() (time.Duration, error) {
	if _, err := s.rest(); err != nil {
		return 0, err
	}
	used, err := cpuTime(s.pid())
	return used - s.startUp, errors.Join(err, s.process.stop())
}

func (s *daemonSubscriber) check() error {
	if err := s.start(0); err != nil {
		return err
	}
	return s.daemon.check(workload{prefix: "mqtt"}, s.broker.publisher.observations()*s.stream.fields)
}

// A discarder is mosquitto_sub, printing to /dev/null.
type discarder struct {
	*process
	broker     *mosquitto
	program    string
	complaints strings.Builder
}

func newDiscarder(broker *mosquitto) (s *discarder, err error) {
	s = &discarder{broker: broker}
	if s.program, err = findMosquitto("mosquitto_sub"); err != nil {
		return nil, err
	}
	if err := s.run("-E"); err != nil { // which ends once it has subscribed
		return nil, err
	}
	return s, s.finish()
}

func (s *discarder) run(flags ...string) error {
	address := s.broker.address
	command := exec.Command(s.program, append(flags, "-h", address.IP.String(), "-p", strconv.Itoa(address.Port), "-t", "#", "-q", "1", "-c", "-i", "discarder")...)
	// Without a home it reads no options of the user's.
	command.Env, command.Stderr, command.SysProcAttr = []string{}, &s.complaints, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := command.Start(); err != nil {
		return err
	}
	p := &process{command, make(chan struct{})}
	go func() {
		defer close(p.exited)
		_ = command.Wait() // finish looks at how it ended
	}()
	s.process = p
	s.broker.rig.onRelease(p.kill)
	return nil
}

func (s *discarder) start(messages int) error {
	if err := s.run("-C", strconv.Itoa(messages)); err != nil {
		return err
	}
	_, err := s.rest()
	return err
}

func (s *discarder) finish() error {
	select {
	case <-s.exited:
	case <-time.After(patience):
		return fmt.Errorf("it did not get all its messages within %v", patience)
	case <-s.broker.rig.ctx.Done():
		return s.broker.rig.ctx.Err()
	}
	if !s.command.ProcessState.Success() {
		return fmt.Errorf("it ended with %v\n%s", s.command.ProcessState, &s.complaints)
	}
	return nil
}

func (s *discarder) stop() (time.Duration, error) {
	return s.command.ProcessState.UserTime() + s.command.ProcessState.SystemTime(), nil
}

// check looks for a message that is left over. None can be missing, since each run has waited for its count.
func (s *discarder) check() error {
	const timedOut = 27 // MOSQ_ERR_TIMEOUT
	if err := s.run("-C", "1", "-W", "1"); err != nil {
		return err
	}
	if err := s.finish(); err == nil {
		return errors.New("it left messages with the broker, so it has taken others twice")
	} else if s.broker.rig.ctx.Err() != nil || s.command.ProcessState.ExitCode() != timedOut {
		return err
	}
	return nil
}
