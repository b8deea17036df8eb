package engine_test

import (
	"encoding/binary"
	"sync/atomic"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/kinds"
	"github.com/monro/monro/server/internal/store"
)

const patience = time.Hour

// A stopwatch shows what it is told of time.
type stopwatch struct {
	estimator.Observer
	arrival int64
}

func (s *stopwatch) Observe(values []float64, at estimator.Time) error {
	s.arrival = at.Arrival
	return s.Observer.Observe(values, at)
}

func (s *stopwatch) EstimateAfter(wait estimator.Wait) estimator.Estimate {
	e := s.Estimate()
	e.Figures = map[string]float64{"elapsed": wait.Elapsed.Minutes(), "served": wait.Served.Minutes(), "arrival": float64(s.arrival)}
	return e
}

func (s *stopwatch) EstimateAt([]float64) (estimator.Estimate, error) { return s.Estimate(), nil }

func (s *stopwatch) EstimateAtAfter(_ []float64, wait estimator.Wait) (estimator.Estimate, error) {
	return s.EstimateAfter(wait), nil
}

func (s *stopwatch) Patience() time.Duration { return patience }

func (s *stopwatch) AppendBinary(b []byte) ([]byte, error) {
	return s.Observer.AppendBinary(binary.BigEndian.AppendUint64(b, uint64(s.arrival)))
}

func (s *stopwatch) UnmarshalBinary(data []byte) error {
	s.arrival = int64(binary.BigEndian.Uint64(data))
	return s.Observer.UnmarshalBinary(data[8:])
}

// newStopwatchRig has the estimator "a", which has just counted an observation.
func newStopwatchRig(t *testing.T) *rig {
	build := func(spec *monrov1.Spec) (estimator.Estimator, string, error) {
		model, kind, err := kinds.Build(spec)
		return &stopwatch{Observer: model.(estimator.Observer)}, kind, err
	}
	r := newRig(t, engine.Config{Build: build})
	r.create("a", meanSpec)
	r.observe(&monrov1.ObserveRequest{Names: []string{"a"}, Values: []float64{1}, Times: []int64{5}})
	return r
}

// expectWait takes minutes.
func (r *rig) expectWait(elapsed, served float64) {
	r.Helper()
	if got := r.get("a").GetFigures(); got["elapsed"] != elapsed || got["served"] != served {
		r.Fatalf("got %v; want %v minutes elapsed, and %v served", got, elapsed, served)
	}
}

func (r *rig) stayDown(d time.Duration) {
	r.must(r.live.Close())
	r.must(r.store.Close())
	r.pass(d)
	r.must(r.open())
}

func TestTheArrivalIsTheSameOnReplay(t *testing.T) {
	r := newStopwatchRig(t)
	want := float64(r.clock.Load())
	live := r.get("a").GetFigures()["arrival"]
	r.pass(time.Hour)
	r.crash()
	if replayed := r.get("a").GetFigures()["arrival"]; live != want || replayed != want {
		t.Errorf("the arrival is %v, and %v on replay; want %v", live, replayed, want)
	}
}

func TestEveryReadHasTheWait(t *testing.T) {
	r := newStopwatchRig(t)
	r.pass(7 * time.Minute)
	other, err := r.GetEstimate(r.Context(), &monrov1.GetEstimateRequest{Name: "a", Probabilities: []float64{0.5}})
	r.must(err)
	batch, err := r.BatchGetEstimates(r.Context(), &monrov1.BatchGetEstimatesRequest{Names: []string{"a"}})
	r.must(err)
	page, err := r.ListEstimates(r.Context(), &monrov1.ListEstimatesRequest{})
	r.must(err)
	past, err := r.GetHistory(r.Context(), &monrov1.GetHistoryRequest{Name: "a"})
	r.must(err)
	for read, figures := range map[string]map[string]float64{
		"get": r.get("a").GetFigures(), "other probabilities": other.GetFigures(), "batch get": batch.GetEstimates()[0].GetFigures(),
		"list": page.GetEstimates()[0].GetFigures(), "history": past.GetPoints()[0].GetFigures(),
	} {
		if figures["elapsed"] != 7 || figures["served"] != 7 {
			t.Errorf("%s: got %v; want 7 minutes", read, figures)
		}
	}
}

func TestOnlyTimeInWhichWritesWereTakenIsServed(t *testing.T) {
	for name, c := range map[string]struct {
		// hour lets an hour pass, after ten minutes of service.
		hour func(*rig)
		// kept is how many of those minutes are still known.
		kept float64
	}{
		"a clean restart": {func(r *rig) { r.stayDown(time.Hour) }, 10},
		"a kill": {func(r *rig) {
			disk := r.powerCut(0, nil)
			r.pass(time.Hour)
			r.reopenOn(disk)
		}, 0},
		"a slow drain": {func(r *rig) {
			r.live.EndService()
			r.pass(time.Hour)
			r.restart()
		}, 10},
		"a full disk": {func(r *rig) {
			r.store.full.Store(true)
			r.live.Beat()
			r.pass(time.Hour)
			r.expectWait(70, 10)
			r.store.full.Store(false)
			r.live.Beat()
		}, 10},
		"a process that stood still": {func(r *rig) {
			r.live.StandStill(func() { r.pass(time.Hour) })
			r.expectWait(70, 10)
			r.live.Beat()
		}, 10},
		"a handover": {func(r *rig) {
			r.live.Shards.Release([]int{r.live.Shards.Of("a")})
			r.pass(time.Hour)
			r.must(r.live.Shards.Acquire(r.Context(), r.live.Shards.Of("a")))
		}, 10},
		"an import": {func(r *rig) {
			backup := r.export()
			r.pass(time.Hour)
			r.importAll(backup)
		}, 0},
	} {
		t.Run(name, func(t *testing.T) {
			r := newStopwatchRig(t)
			r.pass(10 * time.Minute)
			r.live.Beat()
			c.hour(r)
			r.expectWait(70, c.kept)
			r.pass(time.Minute)
			r.stayDown(time.Minute)
			r.expectWait(72, c.kept+1)
		})
	}
}

func TestAWaitIsNeverNegative(t *testing.T) {
	r := newStopwatchRig(t)
	r.stayDown(time.Minute)
	r.pass(-time.Hour)
	r.expectWait(0, 0)
	r.restart()
	r.observe(batchFor("a", 1))
	r.pass(time.Minute)
	r.expectWait(1, 1)
}

func TestWatchersAreToldOfSilenceOnce(t *testing.T) {
	r := newStopwatchRig(t)
	r.create("b", meanSpec)
	all := r.watch(&monrov1.WatchEstimatesRequest{})
	one := r.watch(&monrov1.WatchEstimatesRequest{Target: &monrov1.WatchEstimatesRequest_Name{Name: "a"}})
	all()
	one()
	var commits atomic.Int64
	r.onCommit(func(_ []store.Change, write func() error) error {
		commits.Add(1)
		return write()
	})
	expect := func(next func() string, want string) {
		t.Helper()
		if got := next(); got != want {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
	r.pass(patience - 1)
	r.observe(batchFor("b", 1))
	expect(all, "b=1 []")
	r.pass(1)
	expect(all, "a=1 []")
	expect(one, "a=1 []")

	r.pass(patience)
	r.live.Beat()
	r.live.AnnounceSilence()
	expect(all, "b=1 []")
	if commits.Load() != 1 {
		t.Errorf("%d commits; want only that of the observation", commits.Load())
	}
}

func TestAnOutagePutsOffWhenWatchersAreToldOfSilence(t *testing.T) {
	r := newStopwatchRig(t)
	next := r.watch(&monrov1.WatchEstimatesRequest{})
	next()
	r.live.StandStill(func() { r.pass(2 * patience) })
	r.live.Beat()
	r.live.AnnounceSilence()
	r.create("b", meanSpec)
	if got := next(); got != "b=0 []" {
		t.Fatalf("after the outage, got %q", got)
	}
	r.live.Beat()
	r.pass(patience)
	r.live.Beat()
	if got := next(); got != "a=1 []" {
		t.Fatalf("after the silence, got %q", got)
	}
}
