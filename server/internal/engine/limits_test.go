package engine_test

import (
	"fmt"
	"math"
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/engine/watch"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/store"
)

func (r *rig) createError(name, spec string) error {
	_, err := r.CreateEstimator(r.Context(), &monrov1.CreateEstimatorRequest{Name: name, Spec: parseSpec(spec)})
	return err
}

func (r *rig) delete(name string) {
	r.Helper()
	_, err := r.DeleteEstimator(r.Context(), &monrov1.DeleteEstimatorRequest{Name: name})
	r.must(err)
}

func TestTheNumberOfEstimatorsIsLimited(t *testing.T) {
	r := newRig(t, engine.Config{Limits: engine.Limits{MaxEstimators: 2}})
	r.create("a", meanSpec)
	r.create("b", meanSpec)
	r.crash()
	r.expectError(r.createError("c", meanSpec), fault.LimitExceeded, "--max-estimators")
	r.create("b", meanSpec)
	r.delete("a")
	r.create("c", meanSpec)
}

func TestMemoryIsLimitedAndGivenBack(t *testing.T) {
	r := newRig(t, engine.Config{Limits: engine.Limits{MaxMemory: 300 << 10}})
	r.expectError(r.createError("long", `{"filter": {"taps": 16384}}`), fault.LimitExceeded, "--max-memory")
	r.create("x", rootSpec)
	_, err := r.Ask(r.Context(), &monrov1.AskRequest{Name: "x", Count: 1000})
	r.expectError(err, fault.LimitExceeded, "--max-memory")
	r.ask(10, "")

	r.create("a", meanSpec)
	_, end := r.holdNextCommit()
	end(errDisk)
	r.expectError(r.observeError(batchFor("a", 1)), fault.Unavailable, "again")
	r.awaitReload()
	r.observe(fromWriter("w", 1, batchFor("a", 1, math.NaN())))
	r.observe(fromWriter("w", 2, batchFor("a", 1)))
	r.restart()
	_, err = r.ReleaseWriter(r.Context(), &monrov1.ReleaseWriterRequest{Writer: "w"})
	r.must(err)
	r.delete("a")
	r.delete("x")
	if estimators, bytes := r.live.Meter().Totals(); estimators != 0 || bytes != 0 || r.live.ReceiptBytes() != 0 {
		t.Errorf("an empty engine is charged for %d estimators, %d bytes and %d of receipts", estimators, bytes, r.live.ReceiptBytes())
	}
}

func TestReceiptsCannotFillTheMemory(t *testing.T) {
	r := newRig(t, engine.Config{Limits: engine.Limits{MaxMemory: 100 << 10}})
	r.create("a", meanSpec)
	var values []float64
	for range 500 {
		values = append(values, 1, math.NaN())
	}
	r.observe(fromWriter("old", 1, batchFor("a", values...)))
	r.expectError(r.observeError(fromWriter("new", 1, batchFor("a", 1))), fault.TooManyWriters, "try again later")
	if answer := r.observe(fromWriter("old", 2, batchFor("a", values...))); answer.GetRefused() != 500 || len(answer.GetRefusals()) != 1 {
		t.Errorf("got %d refused and %d described; want 500 and 1", answer.GetRefused(), len(answer.GetRefusals()))
	}
}

func TestAFullDiskRefusesWritesButNotReadsOrDeletes(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	r.create("b", meanSpec)
	r.store.full.Store(true)
	r.expectError(r.observeError(fromWriter("w", 1, batchFor("a", 1))), fault.DiskFull, "free some space")
	r.expectError(r.createError("c", meanSpec), fault.DiskFull, "nearly full")
	r.expectCount("a", 0)
	r.delete("b")
	r.store.full.Store(false)
	r.observe(fromWriter("w", 1, batchFor("a", 1)))
	r.expectCount("a", 1)
}

func TestSalvageSkipsWhatIsDamagedAndWritesNothing(t *testing.T) {
	r := newRig(t, engine.Config{})
	sick, well := r.nameOn(0, "a"), r.nameOn(0, "b")
	r.create(sick, meanSpec)
	r.create(well, meanSpec)
	r.observe(batchFor(well, 1, 2))
	r.must(r.store.Commit(r.Context(), []store.Change{{Records: []store.Record{{Section: store.States, Key: sick, Value: []byte("rubbish")}}}}))
	r.config.Salvage = true
	r.crash()
	r.onCommit(func([]store.Change, func() error) error {
		t.Error("a salvaging engine wrote to its store")
		return nil
	})
	if r.expectCount(well, 2); r.live.Count() != 1 {
		t.Errorf("%d estimators were loaded; want the sound one", r.live.Count())
	}
	r.expectError(r.observeError(batchFor(well, 1)), fault.ReadOnly, "--salvage")
	_, err := r.DeleteEstimator(r.Context(), &monrov1.DeleteEstimatorRequest{Name: well})
	r.expectError(err, fault.ReadOnly, "--salvage")
}

func TestWatchersAreLimitedAndAStalledOneCatchesUp(t *testing.T) {
	e, err := engine.Open(t.Context(), engine.Config{Limits: engine.Limits{MaxWatchers: 1}})
	r := around(t, e)
	r.must(err)
	defer e.Close()
	const fleet = watch.MaxUnread + 100
	seen, first := map[string]bool{}, true
	done := fmt.Errorf("all %d were seen", fleet)
	err = r.Watch(t.Context(), &monrov1.WatchEstimatesRequest{}, func(changes *monrov1.WatchEstimatesResponse) error {
		for i := 0; first && i < fleet; i++ {
			r.create(fmt.Sprint(i), meanSpec)
		}
		first = false
		r.expectError(r.Watch(t.Context(), &monrov1.WatchEstimatesRequest{}, nil), fault.LimitExceeded, "--max-watchers")
		for _, estimate := range changes.GetEstimates() {
			seen[estimate.GetName()] = true
		}
		if len(seen) == fleet {
			return done
		}
		return nil
	})
	r.expectError(err, fault.Internal, done.Error())
}
