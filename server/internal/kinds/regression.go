package kinds

import (
	"fmt"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/regression"
	"github.com/monro/monro/estimator/sa"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func init() {
	registerWithReadings(buildRegression, []protoreflect.Name{"missing"},
		`{"features": ["a", "b"]}`,
		`{"features": ["a", "b", "c"], "memory": 50}`,
		`{"features": ["a", "b"], "logistic": true}`,
		`{"features": ["a", "b"], "logistic": true, "memory": 200}`,
		`{"features": ["a", "b"], "sgd": {}}`,
		`{"features": ["a", "b"], "logistic": true, "sgd": {"batchSize": 8, "momentum": {"decay": 0.9, "nesterov": true}}}`,
		`{"features": ["a"], "sgd": {"schedule": {"gain": 0.5, "adaptation": "ADAPTATION_ADAGRAD"}, "momentum": {"decay": 0.5}, "averaging": {"mode": "MODE_NONE"}}}`,
		withReadings(`{"features": ["a"]}`, `{"missing": [2, 65535]}`),
	)
}

func buildRegression(spec *monrov1.RegressionSpec, readings *monrov1.Readings) (estimator.Estimator, error) {
	for i, code := range readings.GetMissing() {
		if spec.GetLogistic() && (code == 0 || code == 1) {
			return nil, estimator.Invalid(fmt.Sprintf("readings.missing[%d]", i), code, "a code other than 0 and 1, which are the targets of a logistic model")
		}
	}
	config := regression.Config{Features: spec.GetFeatures(), Logistic: spec.GetLogistic(), Memory: int(spec.GetMemory())}
	if method := spec.GetSgd(); method != nil {
		config.SGD = &regression.SGD{
			Momentum:  sa.Momentum{Decay: method.GetMomentum().GetDecay(), Nesterov: method.GetMomentum().GetNesterov()},
			BatchSize: int(method.GetBatchSize()),
		}
		if method.GetSchedule() != nil {
			config.SGD.Schedule = new(schedule(method.GetSchedule()))
		}
		if method.GetAveraging() != nil {
			given, err := averaging(method.GetAveraging())
			if err != nil {
				return nil, estimator.Within("sgd", err)
			}
			config.SGD.Averaging = &given
		}
	}
	return regression.New(config)
}
