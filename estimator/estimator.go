// Package estimator is the protocol that monro's estimators share. Each kind is
// a sub-package, and works as a plain library.
//
// An estimator is a deterministic state machine, with no lock, clock or
// goroutine; it is not safe for concurrent use. Its state is bounded by its
// configuration and always finite, and a call that returns an error has changed
// nothing.
package estimator

import (
	"encoding"
	"time"
)

// Estimator is what every kind does. Each is also an [Observer] or an [Experiment].
type Estimator interface {
	// Width is the number of values in an observation, or in a trial's result.
	Width() int

	// Estimate reports what is known now, and changes nothing.
	Estimate() Estimate

	// Size is about the most bytes of heap that the estimator will ever hold, open
	// trials aside. It depends on the configuration alone, and is cheap.
	Size() int

	// AppendBinary saves the state, but not the configuration.
	encoding.BinaryAppender

	// UnmarshalBinary restores a state into a new estimator of the same
	// configuration, which then has the same future, bit for bit, on one build
	// and processor. If it fails, discard the estimator.
	encoding.BinaryUnmarshaler
}

// An Observer learns from observations that arrive unasked.
type Observer interface {
	Estimator

	// Observe counts one observation. It neither keeps nor alters values.
	Observe(values []float64, at Time) error
}

// Time says when an observation was made. The zero Time suits every estimator
// that is not configured with a duration.
type Time struct {
	UnixNano int64
	// Measured is true if the time came with the observation, and false if it is
	// only the time of arrival, which says nothing about the signal's spacing.
	Measured bool
	// Overtaken says that the time is behind others because its batch came late, and
	// not because the sender's clock was set back. It is then no news of the present.
	Overtaken bool
	// Arrival is when an observation with a measured time arrived, in Unix
	// nanoseconds, or 0 if that is not known.
	Arrival int64
}

// A Wait is the time since an estimator's latest observation arrived.
type Wait struct {
	// Elapsed is all of that time.
	Elapsed time.Duration
	// Served is the part of it in which another observation could have been counted.
	Served time.Duration
}

// A Timely estimator's answer depends on the present time, which the caller supplies.
type Timely interface {
	// EstimateAfter changes nothing. With no wait it is Estimate.
	EstimateAfter(wait Wait) Estimate

	// Patience is the served wait from which the estimate has the notice [Silent],
	// or 0 if it never has. It is cheap.
	Patience() time.Duration
}

// A Holder is an Observer whose latest value may stand until the next.
type Holder interface {
	// Interrupt says that the value is unknown from this time until the next observation.
	Interrupt(at Time)
}

// A Filter is an Observer of inputs and then a target that also returns its predictions.
type Filter interface {
	Observer

	// Filter counts one sample per target, or none if any is refused. It returns
	// the prediction of each target, made before learning from it. The inputs of
	// several channels are interleaved.
	Filter(inputs, targets []float64) ([]float64, error)
}

// A Freezer can stop learning for a while, and go on counting. Being frozen is part of its state.
type Freezer interface {
	SetFrozen(frozen bool)
	Frozen() bool
}

// A Predictor is an Observer of features and then a target, which can say what target it expects.
type Predictor interface {
	Observer

	// Predict changes nothing. It takes Width() - 1 features.
	Predict(features []float64) (Prediction, error)
}

// A Prediction is the expected target of one row. What does not exist is nil.
type Prediction struct {
	// Value is the target's mean, and Lower and Upper bound a 95% interval for that.
	Value, Lower, Upper *float64
	// TargetLower and TargetUpper bound a 95% interval for one new target.
	TargetLower, TargetUpper *float64
}

// A Distribution answers at probabilities that it was not configured with.
type Distribution interface {
	EstimateAt(probabilities []float64) (Estimate, error)
}

// A TimelyDistribution is a [Distribution] that is also [Timely].
type TimelyDistribution interface {
	EstimateAtAfter(probabilities []float64, wait Wait) (Estimate, error)
}

// An Experiment chooses where to measure. It never calls the thing measured:
// the caller asks for trials and tells their results, in any order.
type Experiment interface {
	Estimator

	// Ask opens a trial. At most [MaxOpenTrials] are open at once.
	Ask() (Trial, error)

	// Tell closes an open trial with what was measured at its point.
	Tell(id uint64, values []float64) error

	// Fail closes an open trial whose point gave no result. It counts as told,
	// and the search steers away from the point if it can.
	Fail(id uint64) error

	// Abandon closes an open trial that will never be told.
	Abandon(id uint64) error
}

// MaxOpenTrials bounds the state of an [Experiment].
const MaxOpenTrials = 1024

// A Trial is a point to measure.
type Trial struct {
	// ID counts trials from 1.
	ID uint64
	// Point has one value per parameter, and belongs to the caller.
	Point []float64
}

// An Advisor can say what is allowed but unwise in its configuration.
type Advisor interface {
	Warnings() []Notice
}
