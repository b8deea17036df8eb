package kinds

import (
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/tracker"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func init() {
	registerWithReadings(buildTracker, []protoreflect.Name{"min", "max", "missing", "held", "wrap"},
		`{}`, `{"keepOutliers": true}`, `{"noTrend": true}`, `{"keepOutliers": true, "noTrend": true}`,
		`{"step": 0.1}`, `{"halfLife": 20}`, `{"halfLifeDuration": "90s"}`,
		withReadings(`{}`, `{"min": -1, "missing": [85], "held": true, "wrap": 360}`),
		withReadings(`{"halfLifeDuration": "90s"}`, `{"held": true}`),
	)
}

func buildTracker(spec *monrov1.TrackerSpec, readings *monrov1.Readings) (estimator.Estimator, error) {
	if err := refuseZeroPace(spec); err != nil {
		return nil, err
	}
	return tracker.New(tracker.Config{
		Step:             spec.GetStep(),
		HalfLife:         spec.GetHalfLife(),
		HalfLifeDuration: spec.GetHalfLifeDuration().AsDuration(),
		KeepOutliers:     spec.GetKeepOutliers(),
		NoTrend:          spec.GetNoTrend(),
		Held:             readings.GetHeld(),
		Wrap:             readings.GetWrap(),
	})
}

// refuseZeroPace keeps a pace of 0 from being taken for none, which would select the default.
func refuseZeroPace(spec *monrov1.TrackerSpec) error {
	m := spec.ProtoReflect()
	pace := m.WhichOneof(m.Descriptor().Oneofs().ByName("pace"))
	if pace != nil && spec.GetStep() == 0 && spec.GetHalfLife() == 0 && spec.GetHalfLifeDuration().AsDuration() == 0 {
		return estimator.Invalid(string(pace.Name()), 0, "a value above 0, or leave it out for a tracker that tunes itself")
	}
	return nil
}
