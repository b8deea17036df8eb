package kinds

import (
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/mean"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func init() {
	registerWithReadings(buildMean, []protoreflect.Name{"min", "max", "missing", "held", "wrap"},
		`{}`,
		`{"width": 3, "averaging": {"mode": "MODE_SUFFIX", "burnIn": 5}}`,
		`{"averaging": {"mode": "MODE_EXPONENTIAL", "memory": 20}}`,
		`{"width": 2, "schedule": {"gain": 1, "power": 0.7}}`,
		withReadings(`{"width": 2}`, `{"min": -1, "max": 80, "missing": [2, -127]}`),
		withReadings(`{}`, `{"min": -1, "held": true}`),
		withReadings(`{}`, `{"wrap": 360}`),
	)
}

func buildMean(spec *monrov1.MeanSpec, readings *monrov1.Readings) (_ estimator.Estimator, err error) {
	config := mean.Config{Width: int(spec.GetWidth()), Held: readings.GetHeld(), Wrap: readings.GetWrap()}
	if config.Averaging, err = averaging(spec.GetAveraging()); err != nil {
		return nil, err
	}
	if spec.GetSchedule() != nil {
		config.Schedule = new(schedule(spec.GetSchedule()))
	}
	return mean.New(config)
}
