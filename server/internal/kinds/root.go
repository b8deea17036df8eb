package kinds

import (
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/root"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func init() {
	register(buildRoot,
		`{"parameters": [{"name": "x", "start": 5}], "target": [0]}`,
		`{"parameters": [{"name": "x", "min": -4, "max": 6}], "memory": 200}`,
		`{"parameters": [{"name": "a", "min": -2}, {"name": "b"}], "target": [0.1, 0]}`,
		`{"parameters": [{"name": "a", "min": -2, "max": 8}, {"name": "b", "min": -3, "max": 3}], "memory": 50}`,
		`{"parameters": [{"name": "x", "start": 5}], "robbinsMonro": {"schedule": {"gain": 1}}}`,
		`{"parameters": [{"name": "a", "min": -2, "max": 8}, {"name": "b"}], "target": [1, 2],
		  "robbinsMonro": {"schedule": {"gain": 1, "power": 1}, "averaging": {"mode": "MODE_NONE"}, "decreasing": true}}`,
		`{"parameters": [{"name": "x"}], "robbinsMonro": {"schedule": {"gain": 0.1, "adaptation": "ADAPTATION_KESTEN"}, "momentum": {"decay": 0.9}}}`,
		`{"parameters": [{"name": "a"}, {"name": "b"}],
		  "robbinsMonro": {"schedule": {"gain": 0.5, "power": 0, "adaptation": "ADAPTATION_ADAGRAD"}, "momentum": {"decay": 0.5, "nesterov": true}}}`,
	)
}

func buildRoot(spec *monrov1.RootSpec) (_ estimator.Estimator, err error) {
	problem := root.Problem{Target: spec.GetTarget()}
	if problem.Parameters, err = parameters(spec.GetParameters()); err != nil {
		return nil, err
	}
	method := spec.GetRobbinsMonro()
	if method == nil {
		return root.New(problem, root.Settings{Memory: int(spec.GetMemory())})
	}
	if spec.GetMemory() != 0 {
		return nil, estimator.Invalid("memory", spec.GetMemory(), "no memory with robbins_monro, which follows a drift by a power of 0 and exponential averaging")
	}
	settings := root.Textbook{Decreasing: method.GetDecreasing()}
	if settings.Config, err = textbook(method); err != nil {
		return nil, estimator.Within("robbins_monro", err)
	}
	return root.NewRobbinsMonro(problem, settings)
}
