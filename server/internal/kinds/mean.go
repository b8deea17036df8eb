package kinds

import (
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/mean"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func init() {
	register(buildMean,
		`{}`,
		`{"width": 3, "averaging": {"mode": "MODE_SUFFIX", "burnIn": 5}}`,
		`{"averaging": {"mode": "MODE_EXPONENTIAL", "memory": 20}}`,
		`{"width": 2, "schedule": {"gain": 1, "power": 0.7}}`,
	)
}

func buildMean(spec *monrov1.MeanSpec) (_ estimator.Estimator, err error) {
	config := mean.Config{Width: int(spec.GetWidth())}
	if config.Averaging, err = averaging(spec.GetAveraging()); err != nil {
		return nil, err
	}
	if spec.GetSchedule() != nil {
		config.Schedule = new(schedule(spec.GetSchedule()))
	}
	return mean.New(config)
}
