package ledger

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

var start = time.Unix(1e9, 0)

// A spy is an experiment that notes what it is told.
type spy struct {
	estimator.Experiment
	asked uint64
	notes []string
}

func (*spy) Estimate() estimator.Estimate {
	return estimator.Estimate{Components: []estimator.Component{{Label: "x"}}}
}

func (s *spy) Ask() (estimator.Trial, error) {
	s.asked++
	return estimator.Trial{ID: s.asked, Point: []float64{float64(s.asked)}}, nil
}

func (s *spy) note(what string, id uint64) error {
	s.notes = append(s.notes, fmt.Sprint(what, " ", id))
	return nil
}

func (s *spy) Fail(id uint64) error    { return s.note("fail", id) }
func (s *spy) Abandon(id uint64) error { return s.note("abandon", id) }
func (s *spy) Tell(id uint64, values []float64) error {
	if math.IsNaN(values[0]) {
		return estimator.ErrNotFinite
	}
	return s.note("tell", id)
}

type fixture struct {
	*testing.T
	*Ledger
	spy
}

// newFixture has the incarnation "a", which followed "9".
func newFixture(t *testing.T) *fixture {
	f := &fixture{T: t}
	f.Ledger = New(&f.spy)
	f.Start(Owner{Name: "e", Incarnation: 10, Previous: 9}, start)
	return f
}

func (f *fixture) ask(count int, requestID string) Listing {
	listing, err := f.Ledger.Ask(Terms{Count: count, Lease: time.Minute, RequestID: requestID}, start)
	if err != nil {
		f.Fatal(err)
	}
	return listing
}

func (f *fixture) expectIDs(listing Listing, want ...string) {
	f.Helper()
	if !slices.EqualFunc(listing.Trials, want, func(t *monrov1.Trial, id string) bool { return t.GetId() == id }) {
		f.Errorf("got %v, want %q", listing.Trials, want)
	}
}

func (f *fixture) expect(got *monrov1.TrialOutcome, want string) {
	f.Helper()
	if got.GetOutcome().String() != "OUTCOME_"+want {
		f.Errorf("got %v, want %s", got, want)
	}
}

func (f *fixture) tell(id string, value float64) *monrov1.TrialOutcome {
	return f.Ledger.Tell(&monrov1.Result{Id: id, Values: []float64{value}})
}

func (f *fixture) expectNotes(want ...string) {
	f.Helper()
	if !slices.Equal(f.notes, want) {
		f.Errorf("the experiment heard %q, want %q", f.notes, want)
	}
}

func TestTheExperimentHearsOfEachTrialOnce(t *testing.T) {
	f := newFixture(t)
	f.expectIDs(f.ask(3, "request"), "a-1", "a-2", "a-3")
	f.expect(f.tell("a-1", math.NaN()), "REFUSED")
	for _, want := range []string{"COUNTED", "DUPLICATE"} {
		f.expect(f.tell("a-1", 5), want)
		f.expect(f.Ledger.Tell(&monrov1.Result{Id: "a-2", Failed: true}), want)
		f.expect(f.Ledger.Tell(&monrov1.Result{Id: "a-3", Abandoned: true}), "ABANDONED")
	}
	for id, want := range map[string]string{"a-1": "CONFLICT", "a-2": "CONFLICT", "a-3": "EXPIRED", "9-1": "EXPIRED", "a-4": "UNKNOWN", "b-1": "UNKNOWN", "": "UNKNOWN"} {
		f.expect(f.tell(id, 6), want)
	}
	f.expectNotes("tell 1", "fail 2", "abandon 3")

	again, _ := f.Repeat("request", start)
	f.expectIDs(again, "a-1", "a-2", "a-3")
	f.ask(1, "")
	if _, found := f.Repeat("", start); found {
		t.Error("a request without an id was taken for a repeat")
	}
}

func TestALeaseEndsUnlessItIsRenewed(t *testing.T) {
	f := newFixture(t)
	f.ask(2, "")
	f.ask(1, "request")
	due := start.Add(time.Minute)
	f.expect(f.Renew("a-2", due), "RENEWED")
	if f.Repeat("request", due); f.Expire(due) || f.Overdue(due.Add(1)) != 1 || !f.Expire(due.Add(1)) {
		t.Error("a lease did not end just after its time")
	}
	f.expect(f.Renew("a-1", due), "EXPIRED")

	restart := start.Add(time.Hour)
	f.Start(f.owner, restart)
	f.Expire(restart.Add(time.Minute))
	f.expectIDs(f.Open(), "a-2", "a-3")
	f.expectNotes("abandon 1")
}

func TestImportedTrialsKeepTheirIDs(t *testing.T) {
	f := newFixture(t)
	for range 2 {
		f.ask(1, "")
		next := uint64(9)
		f.Reincarnate(func() uint64 { next++; return next }) // which offers those that are taken first
	}
	f.ask(1, "")
	f.expectIDs(f.Open(), "a-1", "b-2", "c-3")
	f.expect(f.tell("a-2", 1), "UNKNOWN")
	f.expect(f.tell("a-1", 1), "COUNTED")
	if err := f.Check(); err != nil {
		t.Error(err)
	}
}
