package monro_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/server"
)

// sensors are enough names for a batch to span several shards.
func sensors() (names []string) {
	for i := range 8 {
		names = append(names, fmt.Sprint("sensor/", i))
	}
	return names
}

// ramp sends 0, 1, 2, ... to every name. Its mean shows a lost batch even if another counted twice.
func ramp(w *monro.Writer, names []string, more func(sent int) bool) (sent int, err error) {
	for ; more(sent); sent++ {
		for _, name := range names {
			if err := w.Observe(name, float64(sent)); err != nil {
				return sent, err
			}
		}
	}
	return sent, nil
}

func (r *rig) wantRamp(names []string, sent int) {
	r.t.Helper()
	for _, name := range names {
		r.wantMean(name, sent, float64(sent-1)/2)
	}
}

func TestAWriterStreamsThroughRestarts(t *testing.T) {
	for name, end := range map[string]func(*daemontest.Daemon){"SIGTERM": (*daemontest.Daemon).Stop, "SIGKILL": (*daemontest.Daemon).Kill} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			daemon := daemontest.Start(t)
			r, names := connect(t, daemon.GRPCAddress), sensors()
			r.create(meanSpec, names...)
			w := r.NewWriter(r.ctx)
			var enough atomic.Bool
			var sent int
			done := make(chan error, 1)
			go func() {
				var err error
				sent, err = ramp(w, names, func(int) bool { return !enough.Load() })
				done <- errors.Join(err, w.Close(r.ctx))
			}()
			flowing := func() { r.awaitCount(names[0], int(r.estimate(names[0]).GetCount())+5000) }
			for range 3 {
				flowing()
				end(daemon)
				daemon.Restart()
			}
			flowing()
			enough.Store(true)
			must(t, <-done)

			// What Close vouched for must be on disk.
			daemon.Kill()
			daemon.Restart()
			r.wantRamp(names, sent)
			t.Logf("%d observations", sent*len(names))
		})
	}
}

func TestABatchWhoseAnswerIsLostCountsOnce(t *testing.T) {
	direct := newRig(t)
	direct.create(meanSpec, "a")
	link := newProxy(t, direct.address, nil)
	r := connect(t, link.address)
	r.estimate("a")
	link.mute.Store(true)

	w := r.NewWriter(r.ctx)
	for i := range 3 {
		must(t, w.Observe("a", math.NaN()))
		must(t, w.Observe("a", float64(i)))
		direct.awaitCount("a", i+1)
	}
	link.cut()
	wantRefusals(t, errorAs[*monro.RefusedError](t, w.Close(r.ctx)).Refusals, "0 a [NaN]: not finite", "2 a [NaN]: not finite", "4 a [NaN]: not finite")
	direct.wantMean("a", 3, 1)
}

func TestAWriterSurvivesConnectionsThatBreakAtAnyByte(t *testing.T) {
	t.Parallel()
	direct, names := connect(t, serve(t, server.Config{DataDir: t.TempDir()}).GRPCAddress()), sensors()
	direct.create(meanSpec, names...)
	random := rand.New(rand.NewPCG(1, 2))
	link := newProxy(t, direct.address, func() int64 { return 1000 + random.Int64N(2<<20) })
	r := connect(t, link.address)
	w := r.NewWriter(r.ctx)
	// Flushing keeps the queue short of what one connection may carry.
	sent, err := ramp(w, names, func(sent int) bool {
		if sent%2000 == 0 {
			must(t, w.Flush(r.ctx))
		}
		return link.accepted.Load() < 10
	})
	must(t, errors.Join(err, w.Close(r.ctx)))
	direct.wantRamp(names, sent)
}

func TestAWriterReportsItsDoubtAtTheRetryLimit(t *testing.T) {
	t.Parallel()
	direct := newRig(t)
	direct.create(meanSpec, "a")
	link := newProxy(t, direct.address, nil)
	r := connect(t, link.address, monro.WithRetryLimit(2*time.Second))
	w := r.NewWriter(r.ctx)
	must(t, w.Observe("a", 1))
	must(t, w.Flush(r.ctx))

	// A writer sends four batches that are not full, and then waits for answers.
	link.mute.Store(true)
	for i := range 4 {
		must(t, w.Observe("a", 1))
		direct.awaitCount("a", i+2)
	}
	must(t, w.Observe("a", 1))
	must(t, w.Observe("a", 1))
	for _, err := range []error{w.Flush(r.ctx), w.Observe("a", 1), w.Close(r.ctx)} {
		wantError(t, err, monro.ErrUnavailable)
		if d := errorAs[*monro.DoubtError](t, err); d.Answered != 1 || d.InDoubt != 4 || d.Unsent != 2 {
			t.Errorf("got %v; want 1 answered, 4 in doubt and 2 unsent", d)
		}
	}
	direct.wantMean("a", 5, 1)
}

func TestAnIdleWriterOutlastsTheRetryLimit(t *testing.T) {
	t.Parallel()
	const limit = time.Second
	r := newRig(t, monro.WithRetryLimit(limit))
	r.create(meanSpec, "a")
	w := r.NewWriter(r.ctx)
	must(t, w.Observe("a", 1))
	time.Sleep(limit * 3 / 2)
	must(t, w.Observe("a", 3))
	must(t, w.Close(r.ctx))
	r.wantMean("a", 2, 2)
}

func TestCloseReportsBothDoubtAndRefusalsWhenItsContextEnds(t *testing.T) {
	direct := newRig(t)
	direct.create(meanSpec, "a")
	link := newProxy(t, direct.address, nil)
	r := connect(t, link.address)
	heard := make(chan struct{})
	w := r.NewWriter(r.ctx, monro.OnRefusal(func(monro.Refusal) { close(heard) }))
	must(t, w.Observe("nobody", 1))
	<-heard
	link.mute.Store(true)
	must(t, w.Observe("a", 1))
	direct.awaitCount("a", 1)

	ctx, cancel := context.WithCancel(r.ctx)
	cancel()
	err := w.Close(ctx)
	wantError(t, err, context.Canceled, monro.ErrNotFound)
	if d := errorAs[*monro.DoubtError](t, err); d.Answered != 1 || d.InDoubt != 1 || d.Unsent != 0 {
		t.Errorf("got %v; want 1 answered and 1 in doubt", d)
	}
}

func TestAWriterSaysSoonThatTheDaemonWasNeverReached(t *testing.T) {
	t.Parallel()
	r := connect(t, vacantAddress(t))
	flushed, closed := r.NewWriter(r.ctx), r.NewWriter(r.ctx)
	must(t, flushed.Observe("a", 1))
	must(t, closed.Observe("a", 1))
	closing := make(chan error)
	go func() { closing <- closed.Close(r.ctx) }()
	wantError(t, flushed.Flush(r.ctx), monro.ErrUnreachable)
	err := <-closing
	wantError(t, err, monro.ErrUnreachable)
	if d := errorAs[*monro.DoubtError](t, err); d.InDoubt != 0 || d.Unsent != 1 {
		t.Errorf("got %v; want 1 unsent", d)
	}

	// The other writer has kept its observation, as the new daemon's refusal shows.
	serve(t, server.Config{GRPCAddress: r.address})
	wantRefusals(t, errorAs[*monro.RefusedError](t, flushed.Close(r.ctx)).Refusals, "0 a [1]: not found")
}
