package instance

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/ledger"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/kinds"
)

const (
	meanSpec = `{"mean": {}}`
	rootSpec = `{"root": {"parameters": [{"name": "x", "start": 5}]}}`
)

var (
	build Builder = kinds.Build
	start         = time.Unix(1e9, 0)
)

func parseSpec(text string) *monrov1.Spec {
	spec := &monrov1.Spec{}
	if err := protojson.Unmarshal([]byte(text), spec); err != nil {
		panic(err)
	}
	return spec
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func started(spec string) *Instance {
	e := must(build.New("x", parseSpec(spec)))
	e.Start(7, "*", start)
	return e
}

func TestEveryKindLoadsAsItWasSaved(t *testing.T) {
	for _, spec := range kinds.Examples() {
		e := started(spec)
		use(e)
		loaded, position, err := build.Load("x", must(e.AppendState(nil, 42)), start)
		if err != nil || position != 42 {
			t.Fatalf("%s: got the position %d, and %v", spec, position, err)
		}
		use(e)
		use(loaded)
		if !proto.Equal(must(e.Snapshot()), must(loaded.Snapshot())) || !proto.Equal(e.Describe(), loaded.Describe()) {
			t.Errorf("%s has another future after a load", spec)
		}
	}
}

func TestImpossibleStatesAreRefused(t *testing.T) {
	for words, spoil := range map[string]func(*Instance){
		"no incarnation":   func(e *Instance) { e.meta.Incarnation = 0 },
		"times":            func(e *Instance) { e.meta.Created = -1 },
		"takes none":       func(e *Instance) { e.meta.Unreplayed = []byte{0, 0} },
		"impossible point": func(e *Instance) { e.ledger.Stored().Open[0].Point = nil },
		"lease":            func(e *Instance) { e.ledger.Stored().Open[0].Duration = 0 },
		"out of order":     func(e *Instance) { slices.Reverse(e.ledger.Stored().Open) },
		"listed as open":   func(e *Instance) { e.ledger.Stored().Open[1].ID = 7 },
		"trial 3 again":    func(e *Instance) { e.ledger.Stored().Closed = []record.ClosedTrial{{ID: 3}} },
	} {
		e := started(rootSpec)
		must(e.ledger.Ask(ledger.Terms{Count: 2, Lease: time.Hour}, start))
		spoil(e)
		if _, err := build.Restore(t.Context(), must(e.Snapshot())); fault.ReasonOf(err) != fault.InvalidSnapshot || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func TestHeldRunsAreSavedAndCountedLater(t *testing.T) {
	e := started(meanSpec)
	e.SetQuarantine(&Quarantine{Cause: "a bug", HoldReplay: true})
	if err := errors.Join(e.Replay(&record.Run{Arrival: 5, Values: []float64{1, 2}}), e.CatchUp(t.Context())); err != nil {
		t.Fatal(err)
	}
	if got := e.Estimate(nil, 0); got.GetCount() != 0 || !strings.Contains(got.GetNotices()[0].GetMessage(), "which are kept") {
		t.Errorf("got %v; want nothing counted, and a notice", got)
	}
	mended := must(build.Restore(t.Context(), must(e.Snapshot())))
	if got := mended.Estimate(nil, 0); got.GetComponents()[0].GetValue() != 1.5 || mended.Meta().Updated != 5 || mended.Meta().Unreplayed != nil {
		t.Errorf("got %v and %+v; want both counted, at their arrival", got, mended.Meta())
	}
}

func TestAFailureInReplayIsToldFromDamage(t *testing.T) {
	e := started(`{"mean": {"width": 2}}`)
	if err := e.Replay(&record.Run{Values: []float64{1}}); !errors.Is(err, record.ErrDamaged) {
		t.Errorf("half an observation gave %v", err)
	}
	e.observer = struct{ estimator.Observer }{} // whose methods panic
	err := e.Replay(&record.Run{Values: []float64{1, 2}})
	if !errors.As(err, &ReplayError{}) || !errors.As(err, new(*Panic)) {
		t.Errorf("a panic gave %v", err)
	}
}

func TestEqualTimesAreNewerOnlyWithinTheirBatch(t *testing.T) {
	e := started(meanSpec)
	before := e.Latest()
	must(e.Observe([]float64{1}, []int64{5}, 0, record.Nothing))
	if within, after := e.CountNewer([]int64{5, 6, 6, 4}, before, 0), e.CountNewer([]int64{5, 6}, e.Latest(), 0); within != 3 || after != 0 {
		t.Errorf("%d are newer in the same batch, and %d in the next; want 3 and 0", within, after)
	}
}
