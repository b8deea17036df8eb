package engine_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
)

func (r *rig) template(req *monrov1.CreateTemplateRequest, spec string) error {
	req.Spec = parseSpec(spec)
	_, err := r.CreateTemplate(r.Context(), req)
	return err
}

func (r *rig) expectNames(want ...string) {
	r.Helper()
	got, err := r.live.Names(r.Context(), "", "", 100)
	if r.must(err); !slices.Equal(got, want) {
		r.Fatalf("the estimators are %q; want %q", got, want)
	}
}

func TestTemplatesCreateOnEveryPath(t *testing.T) {
	acrossInterruptions(t, func(r *rig, interrupt func()) {
		for pattern, spec := range map[string]string{"**": meanSpec, "pair/*": `{"mean": {"width": 2}}`, "echo/*": filterSpec, "x": rootSpec} {
			r.must(r.template(&monrov1.CreateTemplateRequest{Pattern: pattern}, spec))
		}
		interrupt()
		r.expectError(r.observeError(batchFor("pair/ragged", 1, 2, 3)), fault.MalformedBatch, "want a multiple")
		r.expectError(r.observeError(batchFor("bad//name", 1)), fault.InvalidName, "segment")
		r.expectError(r.observeError(batchFor("x", 1)), fault.WrongKind, "template")
		batch := fromWriter("w", 1, &monrov1.ObserveRequest{Names: []string{"b", "pair/c", "b"}, Values: []float64{1, 2, 3, 4}})
		r.observe(batch)
		_, err := r.Filter(r.Context(), &monrov1.FilterRequest{Name: "echo/d", Inputs: []float64{1}, Targets: []float64{1}})
		r.must(err)
		r.ask(1, "")
		// Replay must not need the template.
		_, err = r.DeleteTemplate(r.Context(), &monrov1.DeleteTemplateRequest{Pattern: "**"})
		r.must(err)
		interrupt()
		r.observe(batch)
		r.expectError(r.observeError(batchFor("e", 1)), fault.NotFound, "template")
		r.expectNames("a", "b", "echo/d", "pair/c", "x")
		r.expectCount("b", 2)
		r.expectCount("pair/c", 1)
	})
}

func TestBadTemplates(t *testing.T) {
	r := newRig(t, engine.Config{})
	for _, pattern := range []string{"", "a/**/b", "host=*", "a//*"} {
		r.expectError(r.template(&monrov1.CreateTemplateRequest{Pattern: pattern}, meanSpec), fault.InvalidName, "pattern")
	}
	r.expectError(r.template(&monrov1.CreateTemplateRequest{Pattern: "*"}, `{}`), fault.InvalidSpec, "no kind")
	r.must(r.template(&monrov1.CreateTemplateRequest{Pattern: "*", ValidateOnly: true}, quantileSpec))
	r.must(r.template(&monrov1.CreateTemplateRequest{Pattern: "*"}, meanSpec))
	r.expectError(r.template(&monrov1.CreateTemplateRequest{Pattern: "*"}, quantileSpec), fault.SpecConflict, "delete it first")
}

func TestATemplateKeepsToItsCap(t *testing.T) {
	acrossInterruptions(t, func(r *rig, interrupt func()) {
		r.must(r.template(&monrov1.CreateTemplateRequest{Pattern: "*", MaxEstimators: 5}, meanSpec))
		batch := &monrov1.ObserveRequest{Values: ramp(8)}
		for i := range 8 {
			batch.Names = append(batch.Names, fmt.Sprint(i))
		}
		answer := r.observe(batch)
		if answer.GetAccepted() != 5 || answer.GetRefusals()[0].GetReason() != fault.LimitExceeded.API() {
			r.Fatalf("got %v", answer)
		}
		names, _ := r.live.Names(r.Context(), "", "", 1)
		_, err := r.ResetEstimator(r.Context(), &monrov1.ResetEstimatorRequest{Name: names[0]})
		r.must(err)
		interrupt()
		r.expectError(r.observeError(batchFor("new", 1)), fault.LimitExceeded, "raise its cap")
		r.delete(names[0])
		r.observe(batchFor("new", 1))
		r.must(r.template(&monrov1.CreateTemplateRequest{Pattern: "*", MaxEstimators: 6}, meanSpec))
		r.observe(batchFor("newer", 1))
	})
}

func TestOnlyTimeServedCountsTowardsExpiry(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("by-hand", meanSpec)
	r.must(r.template(&monrov1.CreateTemplateRequest{Pattern: "*", IdleExpiry: durationpb.New(time.Hour)}, meanSpec))
	serve := func(d time.Duration) {
		r.pass(d)
		r.live.ExpireIdle()
		r.observe(batchFor("busy", 1))
	}
	r.observe(batchFor("idle", 1))
	for range 2 {
		serve(25 * time.Minute)
		r.must(r.live.Close())
		r.pass(24 * time.Hour)
		r.must(r.store.Close())
		r.must(r.open())
	}
	r.store.full.Store(true)
	r.pass(24 * time.Hour)
	r.live.ExpireIdle()
	r.store.full.Store(false)
	r.live.Beat()
	serve(9 * time.Minute)
	r.expectNames("busy", "by-hand", "idle")
	serve(2 * time.Minute)
	r.restart()
	r.expectNames("busy", "by-hand")
}

func TestOnlyNewerSkipsWhatItHasSeen(t *testing.T) {
	acrossInterruptions(t, func(r *rig, interrupt func()) {
		batch := &monrov1.ObserveRequest{Names: []string{"a"}, Values: ramp(5), Times: []int64{0, 2, 2, 1, 3}, OnlyNewer: true}
		if answer := r.observe(batch); answer.GetAccepted() != 4 || answer.GetRefusals()[0].GetIndex() != 3 || answer.GetRefusals()[0].GetCount() != 1 {
			r.Fatalf("got %v", answer)
		}
		interrupt()
		r.expectError(r.observeError(batch), fault.NotNewer, "not later")
		r.expectCount("a", 4)
		r.observe(&monrov1.ObserveRequest{Names: []string{"a", "a", "a"}, Values: ramp(3), Times: []int64{3, 4, 4}, OnlyNewer: true})
		r.expectCount("a", 6)
	})
}
