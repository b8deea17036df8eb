package kinds

import (
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/quantile"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func init() {
	register(buildQuantile,
		`{}`,
		`{"probabilities": [0.99, 0.5], "memory": 200}`,
		`{"memory": 2, "fixedMemory": true}`,
		`{"probabilities": [0.25, 0.5, 0.9], "compact": {}}`,
		`{"probabilities": [0.9], "memory": 200, "compact": {}}`,
	)
}

func buildQuantile(spec *monrov1.QuantileSpec) (estimator.Estimator, error) {
	config := quantile.Config{Probabilities: spec.GetProbabilities(), Memory: int(spec.GetMemory()), FixedMemory: spec.GetFixedMemory()}
	if spec.GetCompact() != nil {
		return quantile.NewCompact(config)
	}
	return quantile.NewTable(config)
}
