package main

import (
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// cycle is a checkpoint of each shard. Shards fill together, so a round of a fixed
	// length could fall between two cycles, and a median could leave their cost out.
	cycle = 64
	// maxStretch bounds a round that waits for a cycle, in ordinary rounds.
	maxStretch  = 30
	metricsPoll = 100 * time.Millisecond
)

func toFleet(estimators int) workload {
	return workload{prefix: "sensor", estimators: estimators, perName: 1}
}

// A fleet is a durable daemon with many trackers.
type fleet struct {
	*daemon
	sender *sender
	// cycles has the checkpoints of each round so far.
	cycles []int
}

func (r *rig) trackerFleet() (*fleet, error) {
	d, err := r.durableDaemon()
	if err != nil {
		return nil, err
	}
	s, _, err := d.fill(toFleet(r.fleet), trackerSpec)
	return &fleet{daemon: d, sender: s}, err
}

func (f *fleet) counted() (int, error) { return f.daemon.counted(toFleet(f.rig.fleet)) }

// throughCycle has send follow a plan that lasts at least length, and until a cycle has passed.
func (f *fleet) throughCycle(length time.Duration, send func(plan) error) error {
	before, err := f.checkpoints()
	if err != nil {
		return err
	}
	var enough atomic.Bool
	var group errgroup.Group
	group.Go(func() error {
		defer enough.Store(true)
		return send(plan{length: maxStretch * length, enough: &enough})
	})
	group.Go(func() error {
		defer enough.Store(true)
		for start := time.Now(); ; time.Sleep(metricsPoll) {
			now, err := f.checkpoints()
			if err != nil || enough.Load() || now-before >= cycle && time.Since(start) >= length {
				f.cycles = append(f.cycles, now-before)
				return err
			}
		}
	})
	return group.Wait()
}

func (f *fleet) noteCycles(what string) {
	f.rig.table.note("%s: a round goes on until %d checkpoints of a shard, or for %v. From the warm-up on, the rounds had %v.",
		what, cycle, maxStretch*f.rig.duration, f.cycles)
}

// flatOut is a round at the top rate.
func (f *fleet) flatOut(length time.Duration) (result sample, err error) {
	err = f.throughCycle(length, func(p plan) (err error) {
		result, err = f.rig.timedBurst(f.process, f.sender, p)
		return err
	})
	return result, err
}

func ingestFleet(r *rig) error {
	f, err := r.trackerFleet()
	if err != nil {
		return err
	}
	ours := r.ingestSide("monro", f.process, f.sender, f.counted)
	steady := *ours
	ours.round = f.flatOut
	_, few, err := r.durableSide(toThousand, trackerSpec)
	if err != nil {
		return err
	}
	few.name = "monro, 1,000 estimators"
	if err := r.interleave(r.duration, ours, few); err != nil {
		return err
	}
	title := "Durable ingest, one value each to " + grouped(r.fleet) + " estimators"
	r.table.compare(title, perSecond, ours, few, atLeast(0.5, 0.8))
	f.noteCycles(title)
	return f.profile(toFleet(r.fleet), &steady)
}

// checkpoints is how many the daemon's shards have made.
func (d *daemon) checkpoints() (int, error) {
	count, err := d.metric("checkpoints_total")
	return int(count), err
}

// metric reads one that has no labels.
func (d *daemon) metric(name string) (float64, error) {
	metrics, err := d.get("/metrics")
	if err != nil {
		return 0, err
	}
	for line := range strings.Lines(string(metrics)) {
		if value, found := strings.CutPrefix(line, "monro_"+name+" "); found {
			return strconv.ParseFloat(strings.TrimSpace(value), 64)
		}
	}
	return 0, fmt.Errorf("/metrics has no monro_%s", name)
}
