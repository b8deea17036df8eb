package kinds

import (
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/quantile"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func init() {
	registerWithReadings(buildQuantile, []protoreflect.Name{"min", "max", "missing", "held"},
		`{}`,
		`{"probabilities": [0.99, 0.5], "memory": 200}`,
		`{"memory": 2, "fixedMemory": true}`,
		`{"probabilities": [0.25, 0.5, 0.9], "compact": {}}`,
		`{"probabilities": [0.9], "memory": 200, "compact": {}}`,
		`{"probabilities": [0.99], "memoryDuration": "300s"}`,
		withReadings(`{}`, `{"min": -1, "missing": [2], "held": true}`),
	)
}

func buildQuantile(spec *monrov1.QuantileSpec, readings *monrov1.Readings) (estimator.Estimator, error) {
	config := quantile.Config{
		Probabilities:  spec.GetProbabilities(),
		Memory:         int(spec.GetMemory()),
		MemoryDuration: spec.GetMemoryDuration().AsDuration(),
		FixedMemory:    spec.GetFixedMemory(),
		Held:           readings.GetHeld(),
	}
	if spec.GetMemoryDuration() != nil && config.MemoryDuration <= 0 {
		return nil, estimator.Invalid("memory_duration", config.MemoryDuration, "a time above 0, such as 300s, or leave it out to remember everything")
	}
	if spec.GetCompact() != nil {
		return quantile.NewCompact(config)
	}
	return quantile.NewTable(config)
}
