package kinds

import (
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/filter"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func init() {
	register(buildFilter, `{"taps": 8, "lms": {"step": 0.01}}`, `{"taps": 8, "nlms": {"step": 0.5}}`)
}

func buildFilter(spec *monrov1.FilterSpec) (estimator.Estimator, error) {
	config := filter.Config{Taps: int(spec.GetTaps())}
	switch method := spec.GetMethod().(type) {
	case *monrov1.FilterSpec_Lms_:
		config.Method = filter.LMS{Step: method.Lms.GetStep()}
	case *monrov1.FilterSpec_Nlms_:
		config.Method = filter.NLMS{Step: method.Nlms.GetStep(), Epsilon: orDefault(method.Nlms.Epsilon, filter.DefaultEpsilon)}
	}
	return filter.New(config)
}
