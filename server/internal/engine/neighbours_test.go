package engine_test

import (
	"fmt"
	"testing"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/kinds"
)

// A slow estimator takes as long over the trigger as the test says.
type slow struct {
	estimator.Observer
	begun, end chan struct{}
}

func (s slow) Observe(values []float64, at estimator.Time) error {
	if values[0] == trigger {
		select {
		case s.begun <- struct{}{}:
			<-s.end
		case <-s.end:
		}
	}
	return s.Observer.Observe(values, at)
}

func TestALongBatchHoldsUpNoOtherShard(t *testing.T) {
	begun, end := make(chan struct{}), make(chan struct{})
	r := newRig(t, engine.Config{Build: func(spec *monrov1.Spec) (estimator.Estimator, string, error) {
		model, kind, err := kinds.Build(spec)
		return slow{model.(estimator.Observer), begun, end}, kind, err
	}})
	heavy, light := r.nameOn(0, "heavy"), r.nameOn(1, "light")
	r.create(heavy, meanSpec)
	r.create(light, meanSpec)
	r.live.Stats()

	// The first run asks for a commit, which then finds the shard busy with the second.
	answered := make(chan error, 1)
	go func() {
		answered <- r.observeError(fromWriter("long", 1, &monrov1.ObserveRequest{Names: []string{heavy, heavy}, Values: []float64{1, trigger}}))
	}()
	<-begun
	for i := range 100 {
		r.observe(fromWriter(fmt.Sprint("short", i), 1, batchFor(light, 1)))
	}
	_, err := r.ReleaseWriter(t.Context(), &monrov1.ReleaseWriterRequest{Writer: "short0"})
	if stats := r.live.Stats(); err != nil || stats.Estimators["mean"] != 2 || len(answered) > 0 {
		t.Errorf("meanwhile a release gave %v, and the figures were %+v", err, stats)
	}
	_, err = r.ListTemplates(t.Context(), &monrov1.ListTemplatesRequest{Target: &monrov1.ListTemplatesRequest_Name{Name: "new"}})
	r.must(err)
	close(end)
	r.must(<-answered)
	r.crash()
	r.expectCount(heavy, 2)
	r.expectCount(light, 100)
}

func TestAWriterThatIsTurnedAwayHasCountedNothing(t *testing.T) {
	r := newRig(t, engine.Config{Limits: engine.Limits{MaxMemory: 100 << 10}})
	var names []string
	for shard := range rigShards {
		names = append(names, r.nameOn(shard, "a"))
		r.create(names[shard], meanSpec)
	}
	var counted uint64
	for ; ; counted++ {
		if err := r.observeError(fromWriter(fmt.Sprint(counted), 1, &monrov1.ObserveRequest{Names: names, Values: ramp(rigShards)})); err != nil {
			r.expectError(err, fault.TooManyWriters, "")
			break
		}
	}
	for _, name := range names {
		r.expectCount(name, counted)
	}
}
