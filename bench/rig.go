package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"
	"gonum.org/v1/gonum/stat"
)

// A rig is what one job works with. It stops all that the job started.
type rig struct {
	options
	ctx          context.Context
	table        *table
	job, scratch string
	undo         []func()
}

// An absentError says what a row lacks. The row is skipped.
type absentError struct{ lack string }

func (e absentError) Error() string { return e.lack }

func (r *rig) onRelease(undo func()) { r.undo = append(r.undo, undo) }

func (r *rig) release() {
	for _, undo := range slices.Backward(r.undo) {
		undo()
	}
	r.undo = nil
}

func (r *rig) tempDir() (string, error) {
	dir, err := os.MkdirTemp(r.scratch, "")
	if err == nil {
		r.onRelease(func() { _ = os.RemoveAll(dir) }) // the end of the run tries again
	}
	return dir, err
}

// A sample is one round of one side.
type sample struct {
	// value is the row's figure, in its unit.
	value float64
	// count is the observations, queries or estimators that took wall and cpu.
	count     int
	wall, cpu time.Duration
}

// A side is one contestant, and its results so far.
type side struct {
	name  string
	round func(time.Duration) (sample, error)
	// check, if there is one, verifies after the last round that all the work was done.
	check   func() error
	samples []sample
}

// interleave warms each side up, lets them take turns, and then checks them.
func (r *rig) interleave(length time.Duration, sides ...*side) error {
	for round := range 1 + r.rounds {
		for turn := range sides {
			if err := r.ctx.Err(); err != nil {
				return err
			}
			s := sides[(round+turn)%len(sides)] // nobody always goes first
			result, err := s.round(length)
			if err != nil {
				return fmt.Errorf("%s: %w", s.name, err)
			}
			if round > 0 {
				s.samples = append(s.samples, result)
			}
		}
	}
	for _, s := range sides {
		if s.check == nil {
			continue
		}
		if err := s.check(); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}

// checkCount asks a side what it has counted.
func checkCount(count func() (int, error), sent int) error {
	counted, err := count()
	if err != nil {
		return err
	}
	if counted != sent {
		return fmt.Errorf("it counted %d observations of the %d sent", counted, sent)
	}
	return nil
}

// percentile is the least of the values that a share p of them do not exceed.
func percentile(values []float64, p float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return stat.Quantile(p, stat.Empirical, sorted, nil)
}

// cpuTime is the processor time that a live process has used, in all its threads.
func cpuTime(pid int) (time.Duration, error) {
	const schedulerClock = 2 // Linux's CPUCLOCK_SCHED, which is finer than the ticks in /proc
	var used unix.Timespec
	if err := unix.ClockGettime(int32(^pid<<3|schedulerClock), &used); err != nil {
		return 0, fmt.Errorf("reading the CPU time of process %d: %w", pid, err)
	}
	return time.Duration(used.Nano()), nil
}

// timed runs work, which returns its count, and charges it what process pid used meanwhile.
// The sample's value is the rate.
func timed(pid int, work func() (int, error)) (sample, error) {
	before, err := cpuTime(pid)
	if err != nil {
		return sample{}, err
	}
	start := time.Now()
	count, err := work()
	if err != nil {
		return sample{}, err
	}
	wall := time.Since(start)
	after, err := cpuTime(pid)
	return sample{float64(count) / wall.Seconds(), count, wall, after - before}, err
}
