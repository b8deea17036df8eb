package engine_test

import (
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/engine/batch"
	"github.com/monro/monro/server/internal/fault"
)

// A part that a preflight has taken for a repeat is sent without its values.
func TestARepeatWhoseOriginalIsLostAfterThePreflightIsNotAcknowledged(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	hash := new(uint64(7))
	whole := batch.Part{ObserveRequest: fromWriter("w", 1, batchFor("a", 1, 2)), Hash: hash}
	bare := batch.Part{ObserveRequest: fromWriter("w", 1, &monrov1.ObserveRequest{Names: []string{"a"}}), Hash: hash}
	begun, end := r.holdNextCommit()
	original, err := r.NewStream().Observe(r.Context(), whole)
	r.must(err)
	<-begun
	if _, duplicate, err := r.NewStream().Preflight(bare); err != nil || !duplicate {
		t.Fatalf("the preflight gave %v, %v; want a repeat", duplicate, err)
	}
	end(errDisk)
	_, err = original.Wait(r.Context())
	r.expectError(err, fault.Unavailable, "the commit failed")
	r.awaitReload()

	_, err = r.NewStream().Observe(r.Context(), bare)
	r.expectError(err, fault.Unavailable, "send the request again")
	_, err = r.NewStream().Observe(r.Context(), whole)
	r.must(err)
	r.expectCount("a", 2)
}
