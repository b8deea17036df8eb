package sa

import "github.com/monro/monro/estimator"

// Mode says which part of a series is averaged.
type Mode int

// The modes.
const (
	// All weighs everything after the burn-in equally.
	All Mode = iota
	// Suffix weighs the latest share equally. The share is kept to within 1/64 of the series.
	Suffix
	// Exponential lets weights fall with age.
	Exponential
	// None reports the latest value, with no interval.
	None
)

const (
	// DefaultShare is the usual suffix: the last half.
	DefaultShare = 0.5
	// minShare leaves a long series eight batches for its interval.
	minShare = 0.25
)

// Averaging says what is averaged (Polyak and Juditsky 1992). The zero value averages everything.
type Averaging struct {
	Mode Mode
	// BurnIn is the number of values left out at the start.
	BurnIn int
	// Share is the part of the series that Suffix keeps. Default [DefaultShare].
	Share float64
	// Memory is the window that Exponential imitates: its step is 2/(Memory+1).
	Memory int
}

// Validate returns an [estimator.ConfigError] for a setting that is out of range.
func (a Averaging) Validate() error {
	switch {
	case a.Mode < All || a.Mode > None:
		return estimator.Invalid("mode", int(a.Mode), "all, suffix, exponential or none")
	case a.BurnIn < 0:
		return estimator.Invalid("burn_in", a.BurnIn, "0 or more")
	case a.Mode != Suffix && a.Share != 0:
		return estimator.Invalid("share", a.Share, "no share unless the mode is suffix")
	case a.Share != 0 && !(a.Share >= minShare && a.Share <= 1):
		return estimator.Invalid("share", a.Share, "a value from 0.25 to 1")
	case a.Mode != Exponential && a.Memory != 0:
		return estimator.Invalid("memory", a.Memory, "no memory unless the mode is exponential")
	case a.Mode == Exponential && a.Memory < 1:
		return estimator.Invalid("memory", a.Memory, "the length of the window, such as 200")
	}
	return nil
}
