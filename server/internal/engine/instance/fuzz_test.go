package instance

import (
	"hash/crc32"
	"slices"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/ledger"
	"github.com/monro/monro/server/internal/engine/record/recordtest"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/kinds"
)

// FuzzImport gives a state a good checksum. If it is then imported, it must be
// fit to use, and to export and import again.
func FuzzImport(f *testing.F) {
	examples := kinds.Examples()
	for i, spec := range examples {
		e, err := build.New("x", parseSpec(spec))
		if err != nil {
			f.Fatal(err)
		}
		e.Start(1, "", start)
		use(e)
		snapshot, err := e.Snapshot()
		if err != nil {
			f.Fatal(err)
		}
		f.Add(uint8(i), snapshot.GetState()[:len(snapshot.GetState())-crc32.Size])
	}
	f.Fuzz(func(t *testing.T, example uint8, body []byte) {
		spec := parseSpec(examples[int(example)%len(examples)])
		e, err := build.Restore(t.Context(), &monrov1.Snapshot{Name: "x", Spec: spec, State: recordtest.WithChecksum(slices.Clone(body))})
		if err != nil {
			if fault.ReasonOf(err) != fault.InvalidSnapshot {
				t.Fatalf("the refusal %v is not typed", err)
			}
			return
		}
		next := uint64(0)
		e.StartImported(func() uint64 { next++; return next }, 0, start)
		use(e)
		snapshot, err := e.Snapshot()
		if err == nil {
			_, err = build.Restore(t.Context(), snapshot)
		}
		if err != nil {
			t.Fatal(err)
		}
	})
}

// use gives an instance a few observations or trials, any of which it may refuse.
func use(e *Instance) {
	for i := range 6 {
		values := slices.Repeat([]float64{float64(i % 2)}, e.width)
		if e.ledger == nil {
			_ = e.observer.Observe(values, estimator.Time{UnixNano: int64(i)})
			continue
		}
		if open := e.ledger.Open().Trials; len(open) > 0 {
			e.ledger.Tell(&monrov1.Result{Id: open[0].GetId(), Values: values})
		}
		_, _ = e.ledger.Ask(ledger.Terms{Count: 2, Lease: time.Hour, RequestID: "id"}, time.Time{})
	}
}
