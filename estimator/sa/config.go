package sa

import "github.com/monro/monro/estimator"

// Config is what a user sets by hand in a textbook method.
type Config struct {
	Schedule  Schedule
	Momentum  Momentum
	Averaging Averaging
}

// Warnings says where the schedule defeats the recursion or its average.
func (c Config) Warnings() []estimator.Notice {
	var e estimator.Estimate
	power := c.Schedule.Power
	if c.Schedule.Adaptation == AdaGrad {
		power += 0.5 // in noise its divisor grows as the root of n
	}
	switch {
	case power > 1:
		e.Note(estimator.PoorSchedule, "With a power above 1 the steps have a finite sum, so the search stalls short of the answer. Use a power between 0.5 and 1.")
	case power == 1 && c.Averaging.Mode != None:
		e.Note(estimator.PoorSchedule, "With a power of 1 the average is no better than the last iterate, and its interval can be too narrow. Use a power such as 0.7, or no averaging.")
	}
	return e.Notices
}

const maxDecay = 0.999

// Momentum keeps v <- Decay v + direction, and steps along v (Polyak 1964) or, in
// Nesterov's form as Sutskever and others (2013) write it, along direction + Decay v.
// Either way a steady direction is followed 1/(1 - Decay) times as fast. The zero value is none.
type Momentum struct {
	Decay    float64
	Nesterov bool
}

// Validate returns an [estimator.ConfigError] for a setting that is out of range.
func (m Momentum) Validate() error {
	if !(m.Decay >= 0 && m.Decay <= maxDecay) || m.Nesterov && m.Decay == 0 {
		return estimator.Invalid("decay", m.Decay, "a value above 0 and at most 0.999, such as 0.9")
	}
	return nil
}
