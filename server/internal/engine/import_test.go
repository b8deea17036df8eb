package engine_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/engine/record/recordtest"
	"github.com/monro/monro/server/internal/engine/transfer"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/kinds"
)

const overwriting = monrov1.OnConflict_ON_CONFLICT_OVERWRITE

// ephemeralBeside has r's clock, no store, and another number of shards.
func (r *rig) ephemeralBeside(limits engine.Limits) *rig {
	e, err := engine.Open(r.Context(), engine.Config{Shards: rigShards + 3, Now: r.config.Now, Limits: limits, Build: r.config.Build})
	r.must(err)
	r.Cleanup(func() { r.must(e.Close()) })
	return around(r.T, e)
}

func exportAll(ctx context.Context, e *engine.Engine) (*monrov1.ExportEstimatorsResponse, error) {
	all := &monrov1.ExportEstimatorsResponse{}
	return all, transfer.Export(ctx, e, &monrov1.ExportEstimatorsRequest{}, func(page *monrov1.ExportEstimatorsResponse) error {
		proto.Merge(all, page)
		return nil
	})
}

func (r *rig) export() []*monrov1.Snapshot {
	r.Helper()
	all, err := exportAll(r.Context(), r.live)
	r.must(err)
	return all.GetSnapshots()
}

func (r *rig) importAll(snapshots []*monrov1.Snapshot) {
	r.Helper()
	_, err := r.ImportEstimators(r.Context(), &monrov1.ImportEstimatorsRequest{Snapshots: snapshots, OnConflict: overwriting})
	r.must(err)
}

func (r *rig) openTrials(name, requestID string, count uint32) []*monrov1.Trial {
	r.Helper()
	asked, err := r.Ask(r.Context(), &monrov1.AskRequest{Name: name, Count: count, RequestId: requestID})
	r.must(err)
	return asked.GetTrials()
}

func (r *rig) tellOne(name, id string, values ...float64) error {
	_, err := r.Tell(r.Context(), &monrov1.TellRequest{Name: name, Results: []*monrov1.Result{{Id: id, Values: values}}})
	return err
}

// exercise tells the open trials and then feeds an estimator, the same for the
// same seed. It returns the trials that it leaves open, and the points that it saw.
func (r *rig) exercise(name string, open []*monrov1.Trial, seed uint64, steps int) (_ []*monrov1.Trial, points []float64) {
	r.Helper()
	rng := rand.New(rand.NewPCG(seed, 0))
	described, err := r.GetEstimator(r.Context(), &monrov1.GetEstimatorRequest{Name: name})
	r.must(err)
	width := int(described.GetWidth())
	if r.get(name).OpenTrials == nil {
		values := make([]float64, steps*width)
		for i := range values {
			if values[i] = rng.NormFloat64(); i%width == width-1 && described.GetSpec().GetRegression() != nil {
				values[i] = float64(rng.IntN(2))
			}
		}
		r.observe(batchFor(name, values...))
		return nil, nil
	}
	for range steps / 4 {
		for _, trial := range open {
			values := make([]float64, width)
			for i := range values {
				values[i] = trial.GetPoint()[i]/10 + rng.NormFloat64()/10
			}
			r.must(r.tellOne(name, trial.GetId(), values...))
			points = append(points, trial.GetPoint()...)
		}
		open = r.openTrials(name, "", 3)
	}
	return open, points
}

func TestEveryKindHasTheSameFutureAfterExportAndImport(t *testing.T) {
	for _, spec := range kinds.Examples() {
		t.Run(spec, func(t *testing.T) {
			durable := newRig(t, engine.Config{})
			original, ephemeral := durable.ephemeralBeside(engine.Limits{}), durable.ephemeralBeside(engine.Limits{})
			original.create("x", spec)
			open, _ := original.exercise("x", nil, 0, 60)
			copied, from := open, original
			for i, to := range []*rig{durable, ephemeral, durable} {
				to.importAll(from.export())
				durable.crash()
				var want, got []float64
				open, want = original.exercise("x", open, uint64(i+1), 40)
				copied, got = to.exercise("x", copied, uint64(i+1), 40)
				a, b := original.get("x"), to.get("x")
				if b.Incarnation = a.GetIncarnation(); !proto.Equal(a, b) || !slices.Equal(got, want) || a.GetCount() == 0 {
					t.Fatalf("after %d moves got %v at the points %v; want %v at %v", i+1, b, got, a, want)
				}
				from = to
			}
		})
	}
}

func TestAnOldBackupKeepsItsTrialsAndRepeatsNoID(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("x", rootSpec)
	held := r.openTrials("x", "request", 2)
	r.must(r.tellOne("x", held[0].GetId(), 1))
	backup := r.export()
	seen := map[string]bool{held[0].GetId(): true, held[1].GetId(): true}
	for range 3 {
		later := r.openTrials("x", "", 1)[0].GetId()
		if seen[later] {
			t.Fatalf("trial %s was given out twice", later)
		}
		seen[later] = true
		r.importAll(backup)
		r.importAll(r.export())
		r.crash()
		r.openTrials("x", "", 1) // this has the number of later, which must not be taken for it
		r.expectError(r.tellOne("x", later, 1), fault.TrialUnknown, later)
		if again := r.openTrials("x", "request", 2); again[0].GetId() != held[0].GetId() || again[1].GetId() != held[1].GetId() {
			t.Fatalf("the repeated ask got %v; want %v", again, held)
		}
		r.must(errors.Join(r.tellOne("x", held[0].GetId(), 1), r.tellOne("x", held[1].GetId(), 2)))
		r.expectCount("x", 2)
		r.importAll(backup)
	}
}

func TestARepeatedImportErasesNothingNewer(t *testing.T) {
	for _, onConflict := range []monrov1.OnConflict{0, overwriting} {
		r := newRig(t, engine.Config{})
		source := r.ephemeralBeside(engine.Limits{})
		for _, name := range []string{"fed", "reset"} {
			source.create(name, meanSpec)
			source.observe(batchFor(name, 1, 2))
			if onConflict == overwriting {
				r.create(name, meanSpec)
				r.observe(batchFor(name, 9)) // in the journal, and not to be replayed into the import
			}
		}
		req := &monrov1.ImportEstimatorsRequest{Snapshots: source.export(), OnConflict: onConflict, RequestId: "id", ValidateOnly: true}
		plan, err := r.ImportEstimators(t.Context(), req)
		r.must(err)
		req.ValidateOnly, req.Incarnations = false, plan.GetIncarnations()
		_, err = r.ImportEstimators(t.Context(), req)
		r.must(err)
		_, err = r.ResetEstimator(t.Context(), &monrov1.ResetEstimatorRequest{Name: "reset"})
		r.must(err)
		r.observe(&monrov1.ObserveRequest{Names: []string{"fed", "reset"}, Values: []float64{3, 3}})
		r.crash()
		again, err := r.ImportEstimators(t.Context(), req)
		want := []monrov1.ImportOutcome{monrov1.ImportOutcome_IMPORT_OUTCOME_DUPLICATE, monrov1.ImportOutcome_IMPORT_OUTCOME_SUPERSEDED}
		if r.must(err); !slices.Equal(again.GetOutcomes(), want) {
			t.Errorf("the repeat got %v", again)
		}
		r.expectCount("fed", 3)
		r.expectCount("reset", 1)
	}
}

func TestAnImportPastTheMemoryLimitWritesNothing(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", quantileSpec)
	r.create("b", quantileSpec)
	small := r.ephemeralBeside(engine.Limits{MaxMemory: r.live.Stats().EstimatorBytes - 1})
	_, err := small.ImportEstimators(t.Context(), &monrov1.ImportEstimatorsRequest{Snapshots: r.export()})
	if r.expectError(err, fault.LimitExceeded, "--max-memory"); small.live.Count() != 0 {
		t.Errorf("%d were imported", small.live.Count())
	}
	small.importAll(r.export()[:1])
	small.importAll(r.export()[:1]) // a replacement needs no more room
}

func TestADryRunKnowsWhatADaemonPastItsLimitMustFree(t *testing.T) {
	const wideSpec = `{"mean": {"width": 100}}`
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	r.create("b", meanSpec)
	request := &monrov1.ImportEstimatorsRequest{Snapshots: r.export(), OnConflict: overwriting}
	needed := r.live.Stats().EstimatorBytes
	r.delete("a")
	r.delete("b")
	r.create("a", wideSpec)

	r.config.MaxMemory = needed - 1
	r.restart()
	_, err := r.ImportEstimators(t.Context(), request)
	if r.expectError(err, fault.LimitExceeded, "--max-memory"); len(r.get("a").GetComponents()) == 1 {
		t.Error("the refused import has replaced an estimator")
	}
	r.config.MaxMemory = needed
	r.restart()
	r.importAll(request.GetSnapshots())
}

func TestAnExportHoldsOnlyWhatIsDurable(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("x", meanSpec)
	begun, end := r.holdNextCommit()
	observed := make(chan error)
	go func() { observed <- r.observeError(batchFor("x", 1)) }()
	<-begun
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if all, err := exportAll(ctx, r.live); err == nil || len(all.GetSnapshots()) > 0 {
		t.Errorf("got %v before the commit", all)
	}
	end(nil)
	r.must(<-observed)
}

func TestAnExportNeedsNoWrites(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("x", meanSpec)
	r.observe(batchFor("x", 1, 2))
	r.store.full.Store(true)
	full := r.export()
	r.config.Salvage = true
	r.crash()
	for _, snapshots := range [][]*monrov1.Snapshot{full, r.export()} {
		target := r.ephemeralBeside(engine.Limits{})
		target.importAll(snapshots)
		target.expectCount("x", 2)
	}
	_, err := r.ImportEstimators(t.Context(), &monrov1.ImportEstimatorsRequest{Snapshots: full, ValidateOnly: true})
	r.expectError(err, fault.ReadOnly, "--salvage")
}

func TestUnreplayedObservationsTravel(t *testing.T) {
	r, bugs := newBuggyRig(t)
	sick := r.nameOn(0, "sick")
	r.observe(batchFor(sick, 1, trigger, 4))
	bugs.observe.Store(true)
	r.crash()
	r.importAll(r.export())
	r.expectQuarantine(sick, 0, "which are kept")

	bugs.observe.Store(false)
	upgraded := r.ephemeralBeside(engine.Limits{})
	upgraded.importAll(r.export())
	upgraded.observe(batchFor(sick, 2))
	upgraded.expectCount(sick, 4)

	bugs.save.Store(true)
	all, err := exportAll(t.Context(), upgraded.live)
	if r.must(err); len(all.GetSnapshots()) != 1 || all.GetOmitted()[sick] == "" {
		t.Errorf("got %v; want one saved and one omitted", all)
	}
}

func TestImpossibleStatesAreRefused(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	r.create("b", rootSpec)
	r.openTrials("b", "", 2)
	good, target := r.export(), r.ephemeralBeside(engine.Limits{})
	refuse := func(snapshot *monrov1.Snapshot, reason fault.Reason, words string) {
		t.Helper()
		_, err := target.ImportEstimators(t.Context(), &monrov1.ImportEstimatorsRequest{Snapshots: []*monrov1.Snapshot{good[0], snapshot}})
		if r.expectError(err, reason, words); target.live.Count() != 0 {
			t.Fatal("part of the batch was written")
		}
	}
	spec, state := good[1].GetSpec(), good[1].GetState()
	refuse(good[0], fault.InvalidRequest, "twice")
	refuse(&monrov1.Snapshot{Name: "../b", Spec: spec, State: state}, fault.InvalidName, "segment")
	refuse(&monrov1.Snapshot{Name: "b", State: state}, fault.InvalidSpec, "no kind")
	refuse(&monrov1.Snapshot{Name: "b", Spec: spec, State: state[1:]}, fault.InvalidSnapshot, "checksum")
	refuse(&monrov1.Snapshot{Name: "b", Spec: spec, State: good[0].GetState()}, fault.InvalidSnapshot, "damaged")
	refuse(&monrov1.Snapshot{Name: "b", Spec: spec, State: recordtest.WithChecksum([]byte{recordtest.Version + 1})}, fault.InvalidSnapshot, "newer format")
}
