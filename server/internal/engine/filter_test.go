package engine_test

import (
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func TestFreezingKeepsItsPlaceAmongTheSamples(t *testing.T) {
	acrossInterruptions(t, func(r *rig, interrupt func()) {
		r.create("f", `{"filter": {"taps": 1, "lms": {"step": 0.5}}}`)
		r.observe(batchFor("f", 1, 8))
		_, err := r.FreezeEstimator(r.Context(), &monrov1.FreezeEstimatorRequest{Name: "f"})
		r.must(err)
		interrupt()
		r.observe(batchFor("f", 1, 100))
		_, err = r.ResumeEstimator(r.Context(), &monrov1.ResumeEstimatorRequest{Name: "f"})
		r.must(err)
		r.observe(batchFor("f", 1, 8))
		interrupt()
		if e := r.get("f"); e.GetCount() != 3 || e.GetComponents()[0].GetValue() != 6 {
			r.Fatalf("got %v; want three samples, of which two took the weight to 6", e)
		}
	})
}
