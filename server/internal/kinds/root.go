package kinds

import (
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/root"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func init() {
	register(buildRoot,
		`{"parameters": [{"name": "x", "start": 5}], "robbinsMonro": {"schedule": {"gain": 1}}}`,
		`{"parameters": [{"name": "a", "min": -2, "max": 8}, {"name": "b"}], "target": [1, 2],
		  "robbinsMonro": {"schedule": {"gain": 1, "power": 1}, "averaging": {"mode": "MODE_NONE"}, "decreasing": true}}`,
	)
}

func buildRoot(spec *monrov1.RootSpec) (_ estimator.Estimator, err error) {
	method := spec.GetRobbinsMonro()
	if method == nil {
		return nil, estimator.Invalid("method", nil, "robbins_monro, with a schedule")
	}
	settings := root.Textbook{Decreasing: method.GetDecreasing()}
	if settings.Config, err = textbook(method); err != nil {
		return nil, estimator.Within("robbins_monro", err)
	}
	return root.NewRobbinsMonro(root.Problem{Parameters: parameters(spec.GetParameters()), Target: spec.GetTarget()}, settings)
}
