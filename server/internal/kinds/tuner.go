package kinds

import (
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/tuner"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func init() {
	const mixed = `"parameters": [{"name": "a", "min": -2, "max": 8}, {"name": "n", "min": 0, "max": 10, "integer": true},
		{"name": "r", "min": 0.001, "max": 10, "log": true}]`
	register(buildTuner,
		`{"parameters": [{"name": "kp", "start": 1, "min": 0, "max": 15}]}`,
		`{`+mixed+`, "maximize": true, "memory": 180, "seed": 7}`,
		`{`+mixed+`, "maxMove": 0.02}`,
		`{`+mixed+`, "spall": {"schedule": {"gain": 0.1}, "probe": 0.5, "momentum": {"decay": 0.5, "nesterov": true}}}`,
		`{`+mixed+`, "kieferWolfowitz": {"schedule": {"gain": 1, "adaptation": "ADAPTATION_ADAGRAD"}, "probe": 1}}`,
	)
}

func buildTuner(spec *monrov1.TunerSpec) (_ estimator.Estimator, err error) {
	problem := tuner.Problem{Maximize: spec.GetMaximize(), Seed: spec.GetSeed()}
	if problem.Parameters, err = parameters(spec.GetParameters()); err != nil {
		return nil, err
	}
	if spec.GetMethod() == nil {
		return tuner.New(problem, tuner.Settings{Memory: int(spec.GetMemory()), MaxMove: spec.GetMaxMove()})
	}
	name, method, build, power := "spall", spec.GetSpall(), tuner.NewSpall, tuner.SpallProbePower
	if spec.GetKieferWolfowitz() != nil {
		name, method, build, power = "kiefer_wolfowitz", spec.GetKieferWolfowitz(), tuner.NewKieferWolfowitz, tuner.KieferWolfowitzProbePower
	}
	switch {
	case spec.GetMemory() != 0:
		return nil, estimator.Invalid("memory", spec.GetMemory(), "none with "+name+"; to follow a drift, give it a constant step and exponential averaging")
	case spec.GetMaxMove() != 0:
		return nil, estimator.Invalid("max_move", spec.GetMaxMove(), "none with "+name+"; only the default method limits its moves")
	}
	settings := tuner.Textbook{Probe: method.GetProbe()}
	if settings.Config, err = textbook(method); err != nil {
		return nil, estimator.Within(name, err)
	}
	settings.ProbePower = orDefault(method.ProbePower, power)
	return build(problem, settings)
}
