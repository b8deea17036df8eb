package main

import (
	"math"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/internal/testing/prerequisite"
)

func TestEightWorkersTuneThroughKillsAndARestart(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("awk"); err != nil {
		prerequisite.Missing(t, "awk", err)
	}
	d := daemontest.Start(t)
	mustRun(t, d, "create", "bowl", "tuner", "--parameter", "x,start=4,min=-5,max=5", "--parameter", "y,start=4,min=-5,max=5")
	start := func(program ...string) *exec.Cmd {
		worker := d.Command(append([]string{"tune", "bowl", "--budget", "600", "--"}, program...)...)
		if err := worker.Start(); err != nil {
			t.Fatal(err)
		}
		return worker
	}
	await := func(counted uint64, open uint32) {
		for deadline := time.Now().Add(daemontest.Patience); ; time.Sleep(10 * time.Millisecond) {
			if e := estimateOf(t, d, "bowl"); e.GetCount() >= counted && e.GetOpenTrials() >= open {
				return
			} else if time.Now().After(deadline) {
				t.Fatalf("the tuner is stuck at %v", e)
			}
		}
	}

	// These never finish a trial. Their loop ends when its output has nowhere to go.
	var stuck, healthy []*exec.Cmd
	for range 3 {
		stuck = append(stuck, start("sh", "-c", "while echo busy; do sleep 0.2; done"))
	}
	await(0, 3)
	for range 5 {
		healthy = append(healthy, start("awk", "BEGIN { print ({x} - 1)^2 + ({y} + 2)^2 }"))
	}
	for i, signal := range []os.Signal{os.Interrupt, os.Kill, os.Kill} {
		if err := stuck[i].Process.Signal(signal); err != nil || stuck[i].Wait() == nil {
			t.Fatalf("a worker outlived %v: %v", signal, err)
		}
	}
	await(50, 0)
	d.Kill()
	d.Restart()
	for _, worker := range healthy {
		if err := worker.Wait(); err != nil {
			t.Errorf("a worker ended with %v", err)
		}
	}

	// Each process may have held one trial as the budget ran out. Ctrl-C gave one back.
	e := estimateOf(t, d, "bowl")
	x, y := e.GetComponents()[0].GetValue(), e.GetComponents()[1].GetValue()
	if e.GetCount() < 600 || e.GetCount() > 604 || e.GetOpenTrials() != 2 || math.Hypot(x-1, y+2) > 0.05 {
		t.Errorf("got %v; want 600 trials, the killed workers' two open, and (1, -2)", e)
	}
}
