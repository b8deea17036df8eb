package engine

import (
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

// A part that a survey has taken for a repeat is sent without its values.
func TestARepeatWhoseOriginalIsLostAfterTheSurveyIsNotAcknowledged(t *testing.T) {
	r := newRig(t, Config{})
	r.create("a", meanSpec)
	hash := new(uint64(7))
	whole := Part{ObserveRequest: stamped("w", 1, batchFor("a", 1, 2)), Hash: hash}
	bare := Part{ObserveRequest: stamped("w", 1, &monrov1.ObserveRequest{Names: []string{"a"}}), Hash: hash}
	begun, end := r.holdNextCommit()
	original, err := r.NewStream().SubmitPart(r.Context(), whole)
	r.must(err)
	<-begun
	if _, duplicate, err := r.Survey(bare); err != nil || !duplicate {
		t.Fatalf("the survey gave %v, %v; want a repeat", duplicate, err)
	}
	end(errDisk)
	_, err = original.Wait(r.Context())
	r.expectError(err, fault.Unavailable, "the commit failed")
	r.awaitReload()

	_, err = r.NewStream().SubmitPart(r.Context(), bare)
	r.expectError(err, fault.Unavailable, "send the request again")
	_, err = r.NewStream().SubmitPart(r.Context(), whole)
	r.must(err)
	r.expectCount("a", 2)
}
