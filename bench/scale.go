package main

import (
	"fmt"
	"os"

	"github.com/prometheus/procfs"
)

const (
	// fullTable is how many values each quantile table gets: well over its 88 knots.
	fullTable = 250
	tenfold   = 10
)

// resident returns a process's resident memory now, and at its peak.
func (p *process) resident() (now, peak float64, err error) {
	proc, err := procfs.NewProc(p.pid())
	if err != nil {
		return 0, 0, err
	}
	status, err := proc.NewStatus()
	return float64(status.VmRSS), float64(status.VmHWM), err
}

func once(name string, result sample) *side { return &side{name: name, samples: []sample{result}} }

func tableMemory(r *rig) error {
	if err := r.memoryRow("--data", r.durableDaemon); err != nil {
		return err
	}
	r.table.note("Resident memory is the daemon's growth, in one run, over %s tables of %d values each.", grouped(r.fleet), fullTable)
	return r.memoryRow("--ephemeral", r.ephemeralDaemon)
}

func (r *rig) memoryRow(storage string, start func() (*daemon, error)) error {
	defer r.release()
	d, err := start()
	if err != nil {
		return err
	}
	before, _, err := d.resident()
	if err != nil {
		return err
	}
	w := workload{prefix: "sensor", estimators: r.fleet, perName: fullTable}
	s, result, err := d.fill(w, quantileSpec)
	if err != nil {
		return err
	}
	after, _, err := d.resident()
	if err != nil {
		return err
	}
	if err := d.check(w, s.observations()); err != nil {
		return err
	}
	result.value, result.count = (after-before)/float64(r.fleet), r.fleet
	r.table.report("Resident memory of a full `quantile` table, `"+storage+"`", inBytes, once("monro", result), atMost(5000, 3500))
	return nil
}

// A stage is one step in the life of a fleet.
type stage struct {
	title        string
	time, memory sample
}

// A life records the stages of a fleet of trackers.
type life struct {
	*daemon
	workload workload
	stages   []stage
}

func (l *life) record(title string, took sample) error {
	_, peak, err := l.resident()
	took.value, took.count = took.wall.Seconds(), l.workload.estimators
	l.stages = append(l.stages, stage{title, took, sample{value: peak}})
	return err
}

// restart replaces a daemon that has ended, and checks that its successor has all that was sent.
func (l *life) restart(title string, sent int) error {
	took, err := timed(os.Getpid(), func() (_ int, err error) {
		l.daemon, err = l.rig.daemon(l.storage)
		return 0, err
	})
	if err != nil {
		return err
	}
	if took.cpu, err = cpuTime(l.pid()); err != nil {
		return err
	}
	if err := l.record(title, took); err != nil {
		return err
	}
	return l.check(l.workload, sent)
}

func (r *rig) live(estimators int) ([]stage, error) {
	defer r.release()
	d, err := r.durableDaemon()
	if err != nil {
		return nil, err
	}
	l := &life{daemon: d, workload: toFleet(estimators)}
	s, took, err := l.fill(l.workload, trackerSpec)
	if err != nil {
		return nil, err
	}
	if err := l.record("Creation by a first value", took); err != nil {
		return nil, err
	}
	if took, err = r.timedBurst(l.process, s, plan{batches: tenfold * l.workload.pass()}); err != nil {
		return nil, err
	}
	if err := l.record("Ingest of ten values each", took); err != nil {
		return nil, err
	}
	if took, err = l.timed(func() (int, error) { return 0, l.check(l.workload, s.observations()) }); err != nil {
		return nil, err
	}
	if err := l.record("A full listing", took); err != nil {
		return nil, err
	}
	l.kill()
	if err := l.restart("Restart after kill -9", s.observations()); err != nil {
		return nil, err
	}
	if err := l.stop(); err != nil {
		return nil, err
	}
	err = l.restart("Restart after a clean stop", s.observations())
	return l.stages, err
}

const scaleNote = "The stages of a fleet are from one run, with trackers. Peak memory is that of the daemon since it started."

func scaleFleet(r *rig) error {
	stages, err := r.live(r.fleet)
	if err != nil {
		return err
	}
	for _, s := range stages {
		title := fmt.Sprintf("%s, %s estimators", s.title, grouped(r.fleet))
		r.table.report(title+": time", seconds, once("monro", s.time), target{})
		r.table.report(title+": peak memory", inBytes, once("monro", s.memory), target{})
	}
	r.table.note(scaleNote)
	return nil
}

// scaleTenfold checks that time and memory grow no faster than the count.
func scaleTenfold(r *rig) error {
	small, err := r.live(r.fleet)
	if err != nil {
		return err
	}
	large, err := r.live(tenfold * r.fleet)
	if err != nil {
		return err
	}
	peer, linear := "monro, "+grouped(r.fleet)+" estimators", atMost(tenfold, tenfold)
	for i, s := range large {
		title := fmt.Sprintf("%s, %s estimators", s.title, grouped(tenfold*r.fleet))
		r.table.compare(title+": time", seconds, once("monro", s.time), once(peer, small[i].time), linear)
		r.table.compare(title+": peak memory", inBytes, once("monro", s.memory), once(peer, small[i].memory), linear)
	}
	r.table.note(scaleNote)
	return nil
}
