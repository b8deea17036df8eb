package engine_test

import (
	"math"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
)

func (r *rig) ask(count uint32, requestID string) []*monrov1.Trial {
	r.Helper()
	response, err := r.Ask(r.Context(), &monrov1.AskRequest{Name: "x", Count: count, RequestId: requestID, Lease: durationpb.New(time.Minute)})
	r.must(err)
	return response.GetTrials()
}

func (r *rig) expectTell(id string, value float64, want monrov1.Outcome) {
	r.Helper()
	r.expectResult(&monrov1.Result{Id: id, Values: []float64{value}}, want)
}

func (r *rig) expectResult(result *monrov1.Result, want monrov1.Outcome) {
	r.Helper()
	response, err := r.Tell(r.Context(), &monrov1.TellRequest{Name: "x", Results: []*monrov1.Result{result}})
	succeeds := want == monrov1.Outcome_OUTCOME_COUNTED || want == monrov1.Outcome_OUTCOME_DUPLICATE || want == monrov1.Outcome_OUTCOME_ABANDONED
	if got := response.GetOutcomes()[0].GetOutcome(); got != want || (err == nil) != succeeds {
		r.Fatalf("got %v and the error %v, want %v", got, err, want)
	}
}

func TestATrialIsAskedAndToldOnce(t *testing.T) {
	acrossInterruptions(t, func(r *rig, interrupt func()) {
		r.create("x", rootSpec)
		trials := r.ask(2, "first")
		interrupt()
		if again := r.ask(2, "first"); len(again) != 2 || !proto.Equal(again[1], trials[1]) || trials[0].GetId() == trials[1].GetId() {
			r.Fatalf("first %v, again %v", trials, again)
		}
		id := trials[1].GetId()
		r.expectTell(id, math.NaN(), monrov1.Outcome_OUTCOME_REFUSED)
		r.expectTell(id, 2, monrov1.Outcome_OUTCOME_COUNTED)
		interrupt()
		r.expectTell(id, 2, monrov1.Outcome_OUTCOME_DUPLICATE)
		r.expectTell(id, 3, monrov1.Outcome_OUTCOME_CONFLICT)
		r.expectTell(id+"0", 3, monrov1.Outcome_OUTCOME_UNKNOWN)
		r.expectTell("", 3, monrov1.Outcome_OUTCOME_UNKNOWN)
		r.expectCount("x", 1)
		if again := r.ask(2, "first"); len(again) != 2 || !proto.Equal(again[1], trials[1]) {
			r.Fatalf("first %v, and after a tell %v", trials, again)
		}
		if point := r.ask(0, "")[0].GetPoint(); point[0] != 5-2 {
			r.Fatalf("after one step of 1 x 2 from 5 the point is %v", point)
		}
		_, err := r.ResetEstimator(r.Context(), &monrov1.ResetEstimatorRequest{Name: "x"})
		r.must(err)
		r.ask(1, "")
		r.expectTell(trials[0].GetId(), 1, monrov1.Outcome_OUTCOME_EXPIRED)
	})
}

func TestFailedAndAbandonedTrials(t *testing.T) {
	acrossInterruptions(t, func(r *rig, interrupt func()) {
		r.create("x", rootSpec)
		trials := r.ask(3, "")
		failed, abandoned := trials[0].GetId(), trials[1].GetId()
		r.expectResult(&monrov1.Result{Id: failed}, monrov1.Outcome_OUTCOME_REFUSED)
		r.expectResult(&monrov1.Result{Id: failed, Failed: true, Values: []float64{1}}, monrov1.Outcome_OUTCOME_REFUSED)
		r.expectResult(&monrov1.Result{Id: failed, Failed: true}, monrov1.Outcome_OUTCOME_COUNTED)
		r.expectResult(&monrov1.Result{Id: abandoned, Abandoned: true}, monrov1.Outcome_OUTCOME_ABANDONED)
		interrupt()
		if e := r.get("x"); e.GetCount() != 1 || e.GetOpenTrials() != 1 {
			r.Fatalf("got %v; want one trial counted and one open", e)
		}
		r.expectResult(&monrov1.Result{Id: failed, Failed: true}, monrov1.Outcome_OUTCOME_DUPLICATE)
		r.expectResult(&monrov1.Result{Id: failed, Abandoned: true}, monrov1.Outcome_OUTCOME_CONFLICT)
		r.expectResult(&monrov1.Result{Id: abandoned, Abandoned: true}, monrov1.Outcome_OUTCOME_ABANDONED)
		r.expectTell(failed, 1, monrov1.Outcome_OUTCOME_CONFLICT)
		r.expectTell(abandoned, 1, monrov1.Outcome_OUTCOME_EXPIRED)
		r.pass(2 * time.Minute)
		if open := r.get("x").GetOpenTrials(); open != 0 {
			r.Fatalf("%d trials are open after their leases", open)
		}
	})
}

func TestLeases(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("x", rootSpec)
	trials := r.ask(estimator.MaxOpenTrials, "")
	_, err := r.Ask(r.Context(), &monrov1.AskRequest{Name: "x"})
	r.expectError(err, fault.TooManyTrials, "tell some first")

	r.pass(24 * time.Hour) // down for all that time
	r.crash()
	r.pass(50 * time.Second)
	renewed, err := r.Renew(r.Context(), &monrov1.RenewRequest{Name: "x", Ids: []string{trials[0].GetId()}})
	if r.must(err); renewed.GetOutcomes()[0].GetOutcome() != monrov1.Outcome_OUTCOME_RENEWED {
		t.Fatalf("got %v", renewed)
	}
	r.pass(50 * time.Second)
	r.expectTell(trials[1].GetId(), 1, monrov1.Outcome_OUTCOME_EXPIRED)
	r.crash() // what was said to have expired stays so
	r.expectTell(trials[2].GetId(), 1, monrov1.Outcome_OUTCOME_EXPIRED)
	r.expectTell(trials[0].GetId(), 1, monrov1.Outcome_OUTCOME_COUNTED)
	r.ask(estimator.MaxOpenTrials, "")
}

func TestCallsForAnotherKind(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("m", meanSpec)
	r.create("f", filterSpec)
	_, err := r.Ask(r.Context(), &monrov1.AskRequest{Name: "m"})
	r.expectError(err, fault.WrongKind, "learns by observing")
	_, err = r.Filter(r.Context(), &monrov1.FilterRequest{Name: "m", Inputs: []float64{1}, Targets: []float64{1}})
	r.expectError(err, fault.WrongKind, "not a filter")
	_, err = r.Filter(r.Context(), &monrov1.FilterRequest{Name: "f", Inputs: []float64{1, 2}, Targets: []float64{1, math.Inf(1)}})
	r.expectError(err, fault.NotFinite, "targets[1]")
	r.expectCount("f", 0)
}
