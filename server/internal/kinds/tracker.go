package kinds

import (
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/tracker"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func init() {
	register(buildTracker, `{"step": 0.1}`, `{"halfLife": 20}`, `{"halfLifeDuration": "90s"}`)
}

func buildTracker(spec *monrov1.TrackerSpec) (estimator.Estimator, error) {
	return tracker.New(tracker.Config{
		Step:             spec.GetStep(),
		HalfLife:         spec.GetHalfLife(),
		HalfLifeDuration: spec.GetHalfLifeDuration().AsDuration(),
	})
}
