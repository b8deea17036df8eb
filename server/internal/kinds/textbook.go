package kinds

import (
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/sa"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// The parts of a spec that the textbook methods share.

// textbookSpec is any method's message that has them all.
type textbookSpec interface {
	GetSchedule() *monrov1.Schedule
	GetMomentum() *monrov1.Momentum
	GetAveraging() *monrov1.Averaging
}

func textbook(spec textbookSpec) (config sa.Config, err error) {
	if spec.GetSchedule() == nil {
		return config, estimator.Invalid("schedule.gain", nil, "a number above 0, such as 1 over the slope of the response")
	}
	config.Schedule = schedule(spec.GetSchedule())
	config.Momentum = sa.Momentum{Decay: spec.GetMomentum().GetDecay(), Nesterov: spec.GetMomentum().GetNesterov()}
	config.Averaging, err = averaging(spec.GetAveraging())
	return config, err
}

func schedule(spec *monrov1.Schedule) sa.Schedule {
	// The API numbers the adaptations as the library does, and the library refuses an unknown one.
	s := sa.Schedule{Gain: spec.GetGain(), Offset: spec.GetOffset(), Adaptation: sa.Adaptation(spec.GetAdaptation())}
	if s.Adaptation != sa.AdaGrad {
		s.Power = sa.DefaultPower
	}
	s.Power = orDefault(spec.Power, s.Power)
	return s
}

var averagingModes = map[monrov1.Averaging_Mode]sa.Mode{
	monrov1.Averaging_MODE_UNSPECIFIED: sa.All,
	monrov1.Averaging_MODE_ALL:         sa.All,
	monrov1.Averaging_MODE_SUFFIX:      sa.Suffix,
	monrov1.Averaging_MODE_EXPONENTIAL: sa.Exponential,
	monrov1.Averaging_MODE_NONE:        sa.None,
}

func averaging(spec *monrov1.Averaging) (sa.Averaging, error) {
	mode, known := averagingModes[spec.GetMode()]
	if !known {
		return sa.Averaging{}, estimator.Invalid("averaging.mode", spec.GetMode(), "all, suffix, exponential or none")
	}
	if spec != nil && spec.Share != nil && *spec.Share == 0 {
		return sa.Averaging{}, estimator.Invalid("averaging.share", 0, "a value from 0.25 to 1")
	}
	return sa.Averaging{Mode: mode, BurnIn: int(spec.GetBurnIn()), Share: spec.GetShare(), Memory: int(spec.GetMemory())}, nil
}

func parameters(specs []*monrov1.Parameter) ([]sa.Parameter, error) {
	if err := sa.CheckParameterCount(len(specs)); err != nil {
		return nil, err
	}
	result := make([]sa.Parameter, len(specs))
	for i, p := range specs {
		result[i] = sa.Parameter{Name: p.GetName(), Start: p.Start, Min: p.Min, Max: p.Max, Integer: p.GetInteger(), Log: p.GetLog()}
	}
	return result, nil
}

func orDefault[T any](given *T, fallback T) T {
	if given == nil {
		return fallback
	}
	return *given
}
