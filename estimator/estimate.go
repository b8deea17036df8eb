package estimator

import "math"

// Z95 is the 97.5% point of the standard normal: intervals are 95% throughout.
const Z95 = 1.959963984540054

// An Estimate has the same shape for every kind.
type Estimate struct {
	// Count is the number of observations or told trials.
	Count  uint64
	Status Status
	// Phase is what a method with stages is doing now.
	Phase      string
	Components []Component
	Notices    []Notice
	// Figures are particular to the kind.
	Figures map[string]float64
}

// A Component is one estimated number. What does not exist is nil.
type Component struct {
	Label string
	// Value is the recommendation: the average, where there is one.
	Value *float64
	// Last is the last iterate, where that is something else.
	Last *float64
	// Lower and Upper bound a 95% interval. A nil end is unbounded.
	Lower, Upper *float64
	// Figures are particular to the kind.
	Figures map[string]float64
}

// Set gives the component a value, and a symmetric interval if that is finite.
func (c *Component) Set(value, halfWidth float64) {
	c.Value = &value
	if math.Abs(value)+halfWidth <= math.MaxFloat64 {
		c.Lower, c.Upper = new(value-halfWidth), new(value+halfWidth)
	}
}

// Bounded reports whether the interval has both ends.
func (c Component) Bounded() bool { return c.Lower != nil && c.Upper != nil }

// Covers reports whether x lies in the interval.
func (c Component) Covers(x float64) bool {
	return (c.Lower == nil || *c.Lower <= x) && (c.Upper == nil || x <= *c.Upper)
}

// Status says how far an estimate can be relied on.
type Status int

// The statuses.
const (
	// Empty means that nothing has been counted, so there is no value.
	Empty Status = iota
	// WarmingUp means that there is too little data to say how good the value is.
	WarmingUp
	// Ready means that the estimate can be used.
	Ready
	// Unreliable means that the value or its interval is likely to be wrong.
	Unreliable
	// Diverged means that the recursion ran away and was stopped.
	Diverged
)

// A Notice is a reason for caution.
type Notice struct {
	Code Code
	// Message says what is wrong and what to do.
	Message string
}

// A Code identifies a notice to programs.
type Code string

// The codes of notices.
const (
	// Correlated: successive observations are not independent.
	Correlated Code = "correlated"
	// Lagging: the estimate trails the data.
	Lagging Code = "lagging"
	// Diverging: the steps are too long.
	Diverging Code = "diverging"
	// Stalled: the steps are too short to reach the answer.
	Stalled Code = "stalled"
	// WrongSign: the steps lead away from the answer.
	WrongSign Code = "wrong_sign"
	// AtBound: the answer lies at a bound, or beyond it.
	AtBound Code = "at_bound"
	// NoRootBracketed: the response has not been seen on both sides of its target.
	NoRootBracketed Code = "no_root_bracketed"
	// NoSignal: the results do not depend on the parameters, as far as can be told.
	NoSignal Code = "no_signal"
	// Failing: many recent trials have failed.
	Failing Code = "failing"
	// Unbounded: the search may try points far from the start.
	Unbounded Code = "unbounded"
	// PoorSchedule: the schedule cannot do what is asked of it.
	PoorSchedule Code = "poor_schedule"
	// Stuck: the sensor has kept one value for much longer than it ever did.
	Stuck Code = "stuck"
	// OutOfRange: the level has leapt far outside the sensor's usual range.
	OutOfRange Code = "out_of_range"
	// Erratic: the readings scatter much more than they did.
	Erratic Code = "erratic"
	// Silent: nothing has arrived for much longer than usual.
	Silent Code = "silent"
	// Unusual: several readings in a row are far from what was forecast.
	Unusual Code = "unusual"
	// OnChange: the sensor seems to report only when its value changes.
	OnChange Code = "on_change"
	// OutOfOrder: many observations carry an earlier time than one before them.
	OutOfOrder Code = "out_of_order"
	// TimeUnit: the times seem to be in a coarser unit than nanoseconds.
	TimeUnit Code = "time_unit"
	// Outlier: a few wild observations decide the estimate.
	Outlier Code = "outlier"
	// Angular: the observations seem to be angles that wrap round.
	Angular Code = "angular"
)

// Note adds a notice that leaves the status as it is.
func (e *Estimate) Note(code Code, message string) {
	e.Notices = append(e.Notices, Notice{code, message})
}

// Distrust adds a notice and marks the estimate as unreliable.
func (e *Estimate) Distrust(code Code, message string) {
	e.Note(code, message)
	e.Status = max(e.Status, Unreliable)
}

// Has reports whether there is a notice with this code.
func (e Estimate) Has(code Code) bool {
	for _, notice := range e.Notices {
		if notice.Code == code {
			return true
		}
	}
	return false
}

// SetStatusFromIntervals marks the estimate as empty, as warming up while some
// interval is unbounded, or as ready.
func (e *Estimate) SetStatusFromIntervals() {
	if e.Count == 0 {
		e.Status = Empty
		return
	}
	e.Status = Ready
	for _, c := range e.Components {
		if !c.Bounded() {
			e.Status = WarmingUp
		}
	}
}
