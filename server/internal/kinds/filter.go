package kinds

import (
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/filter"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func init() {
	register(buildFilter,
		`{"taps": 8}`,
		`{"taps": 40, "steady": true}`,
		`{"taps": 2, "channels": 2, "initialWeights": [1, 0, -0.5, 0]}`,
		`{"taps": 8, "lms": {"step": 0.01}}`,
		`{"taps": 8, "nlms": {"step": 0.5, "leakage": 0.0001}}`,
		`{"taps": 8, "signSign": {"step": 0.001}}`,
		`{"taps": 8, "affineProjection": {"step": 0.5, "order": 3}}`,
		`{"taps": 8, "rls": {"forgetting": 0.99, "epsilon": 0.01}}`,
	)
}

func buildFilter(spec *monrov1.FilterSpec) (estimator.Estimator, error) {
	if spec.GetSteady() && spec.GetMethod() != nil {
		return nil, estimator.Invalid("steady", true, "it only with the default method; slow a named one by its own settings")
	}
	return filter.New(filter.Config{
		Taps:           int(spec.GetTaps()),
		Channels:       int(spec.GetChannels()),
		InitialWeights: spec.GetInitialWeights(),
		Method:         filterMethod(spec),
	})
}

func filterMethod(spec *monrov1.FilterSpec) filter.Method {
	if m := spec.GetLms(); m != nil {
		return filter.LMS{Step: m.GetStep(), Leakage: m.GetLeakage()}
	}
	if m := spec.GetNlms(); m != nil {
		return filter.NLMS{Step: m.GetStep(), Epsilon: orDefault(m.Epsilon, filter.DefaultEpsilon), Leakage: m.GetLeakage()}
	}
	if m := spec.GetSignSign(); m != nil {
		return filter.SignSign{Step: m.GetStep(), Leakage: m.GetLeakage()}
	}
	if m := spec.GetAffineProjection(); m != nil {
		return filter.AffineProjection{Step: m.GetStep(), Epsilon: orDefault(m.Epsilon, filter.DefaultEpsilon), Order: int(m.GetOrder())}
	}
	if m := spec.GetRls(); m != nil {
		return filter.RLS{Forgetting: orDefault(m.Forgetting, 1), Epsilon: orDefault(m.Epsilon, filter.DefaultEpsilon)}
	}
	return filter.Auto{Steady: spec.GetSteady()}
}
