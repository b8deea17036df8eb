package engine_test

import (
	"errors"
	"math"
	"sync/atomic"
	"testing"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/kinds"
)

const trigger = 13

// bugs are those of the daemon under test. Switching one off is an upgrade.
type bugs struct{ observe, save, read atomic.Bool }

type buggy struct {
	estimator.Observer
	*bugs
	triggered bool
}

func (b *buggy) Observe(values []float64, at estimator.Time) error {
	err := b.Observer.Observe(values, at)
	if b.triggered = b.triggered || values[0] == trigger; values[0] == trigger && b.observe.Load() {
		panic("after the state has changed")
	}
	return err
}

func (b *buggy) AppendBinary(buffer []byte) ([]byte, error) {
	if b.triggered && b.save.Load() {
		return buffer, errors.New("a number is not finite")
	}
	return b.Observer.AppendBinary(buffer)
}

func (b *buggy) Estimate() estimator.Estimate {
	if b.triggered && b.read.Load() {
		panic("while reading")
	}
	return b.Observer.Estimate()
}

func newBuggyRig(t *testing.T) (*rig, *bugs) {
	b := &bugs{}
	build := func(spec *monrov1.Spec) (estimator.Estimator, string, error) {
		model, kind, err := kinds.Build(spec)
		return &buggy{Observer: model.(estimator.Observer), bugs: b}, kind, err
	}
	r := newRig(t, engine.Config{Build: build})
	r.create(r.nameOn(0, "sick"), meanSpec)
	r.create(r.nameOn(0, "well"), meanSpec)
	return r, b
}

func (r *rig) expectQuarantine(name string, count uint64, words string) {
	r.Helper()
	r.expectCount(name, count)
	r.expectError(r.observeError(batchFor(name, 1)), fault.Quarantined, words)
	if e := r.get(name); e.GetStatus() != monrov1.Status_STATUS_UNRELIABLE || e.GetNotices()[0].GetCode() != "fault" {
		r.Fatalf("got %v; want it marked", e)
	}
}

func TestAPanicIsUndoneAndCostsOthersNothing(t *testing.T) {
	r, bugs := newBuggyRig(t)
	sick, well := r.nameOn(0, "sick"), r.nameOn(0, "well")
	bugs.observe.Store(true)
	r.observe(batchFor(sick, 1, 3))
	batch := fromWriter("w", 1, &monrov1.ObserveRequest{Names: []string{well, sick, well}, Values: []float64{1, trigger, 2}})
	r.expectError(r.observeError(batch), fault.Unavailable, "again")
	r.awaitReload()
	if answer := r.observe(batch); answer.GetAccepted() != 2 || answer.GetRefusals()[0].GetReason() != fault.Quarantined.API() {
		t.Fatalf("the resend got %v", answer)
	}
	r.expectQuarantine(sick, 2, "after the state has changed")
	r.crash()
	r.expectCount(well, 2)
	r.observe(batchFor(sick, 2))
	if mean := r.get(sick).GetComponents()[0].GetValue(); mean != 2 {
		t.Errorf("the mean is %v; want that of 1, 3 and 2", mean)
	}
}

func TestAPanicDuringAFailedCommitLoadsTheShardOnce(t *testing.T) {
	r, bugs := newBuggyRig(t)
	sick, well := r.nameOn(0, "sick"), r.nameOn(0, "well")
	bugs.observe.Store(true)
	begun, end := r.holdNextCommit()
	_, err := r.NewStream().Submit(r.Context(), batchFor(well, 1))
	r.must(err)
	<-begun
	panicked, err := r.NewStream().Submit(r.Context(), batchFor(sick, trigger))
	r.must(err)
	end(errDisk)
	_, err = panicked.Wait(r.Context())
	r.expectError(err, fault.Unavailable, "again")
	if r.live.AwaitReloads(); r.live.Count() != 2 {
		t.Errorf("%d estimators are counted; want 2", r.live.Count())
	}
}

func TestWhatCannotBeReplayedIsKeptForABetterVersion(t *testing.T) {
	for name, pick := range map[string]func(*bugs) *atomic.Bool{
		"replay": func(b *bugs) *atomic.Bool { return &b.observe },
		"saving": func(b *bugs) *atomic.Bool { return &b.save },
	} {
		t.Run(name, func(t *testing.T) {
			r, bugs := newBuggyRig(t)
			sick, well := r.nameOn(0, "sick"), r.nameOn(0, "well")
			r.observe(batchFor(sick, 1, trigger, 4))
			disk := r.powerCut(0, nil)
			r.stop()
			pick(bugs).Store(true)
			r.fs = disk
			r.must(r.open())
			// This much forces a checkpoint, which trims the journal.
			if long := batchFor(well, make([]float64, 1000)...); r.observeError(long) != nil {
				r.awaitReload()
				r.observe(long)
			}
			r.expectQuarantine(sick, 0, "which are kept")
			r.restart()
			r.expectCount(well, 1000)

			pick(bugs).Store(false)
			r.restart()
			if e := r.get(sick); e.GetCount() != 3 || math.Abs(e.GetComponents()[0].GetValue()-6) > 1e-12 {
				t.Errorf("got %v; want all three observations", e)
			}
		})
	}
}

func TestAPanicWhileReadingSpoilsNoList(t *testing.T) {
	r, bugs := newBuggyRig(t)
	bugs.read.Store(true)
	r.observe(batchFor(r.nameOn(0, "sick"), trigger))
	page, err := r.ListEstimates(r.Context(), &monrov1.ListEstimatesRequest{})
	if r.must(err); len(page.GetEstimates()) != 2 || page.GetEstimates()[0].GetNotices()[0].GetCode() != "fault" {
		t.Errorf("got %v", page)
	}
}

func TestWithoutAStoreAPanicRefusesTheRestOfItsRun(t *testing.T) {
	r, bugs := newBuggyRig(t)
	bugs.observe.Store(true)
	ephemeral, err := engine.Open(t.Context(), engine.Config{Build: r.config.Build})
	r.must(err)
	defer ephemeral.Close()
	e := around(t, ephemeral)
	e.create("x", meanSpec)
	if answer := e.observe(batchFor("x", 1, trigger, 2)); answer.GetAccepted() != 1 || answer.GetRefused() != 2 {
		t.Errorf("got %v", answer)
	}
	_, err = e.ResetEstimator(t.Context(), &monrov1.ResetEstimatorRequest{Name: "x"})
	e.must(err)
	e.observe(batchFor("x", 1))
}
