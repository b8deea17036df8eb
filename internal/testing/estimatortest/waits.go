package estimatortest

import (
	"fmt"
	"math"
	"time"

	"github.com/monro/monro/estimator"
)

// inspectWaits: no wait is the plain estimate, any wait gives a sound one, and silence comes with the end of patience.
func inspectWaits(r *run) error {
	timely, ok := r.Estimator.(estimator.Timely)
	if !ok {
		return nil
	}
	if err := sameEstimate(timely.EstimateAfter(estimator.Wait{}), r.Estimate()); err != nil {
		return fmt.Errorf("with no wait: %w", err)
	}
	patience := timely.Patience()
	waits := []estimator.Wait{{Elapsed: math.MaxInt64, Served: patience / 2}, {Elapsed: time.Minute, Served: time.Minute}}
	if patience != 0 {
		waits[1] = estimator.Wait{Elapsed: patience, Served: patience}
	}
	for _, wait := range waits {
		e := timely.EstimateAfter(wait)
		if err := wellFormed(e, r.accepted); err != nil {
			return fmt.Errorf("after %+v: %w", wait, err)
		}
		if e.Has(estimator.Silent) != (patience != 0 && wait.Served >= patience) {
			return fmt.Errorf("after %+v, with a patience of %v, the estimate is %s", wait, patience, show(e))
		}
	}
	return nil
}
