// Package filter holds adaptive FIR filters.
//
// A filter predicts a target d from the latest inputs x, newest first and zero
// before the start, as y = w.x. It then moves its weights w to shrink the error
// e = d - y. Outputs and errors are always those from before the move.
package filter

import (
	"fmt"
	"strconv"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

const (
	// MaxTaps bounds the number of weights.
	MaxTaps = 16384
	// MaxMagnitude is the largest input, target or weight: a product of three is finite.
	MaxMagnitude = 1e100

	stateVersion = 1
)

// Config describes a filter.
type Config struct {
	// Taps is the number of weights.
	Taps int
	// Method is the update rule: [LMS] or [NLMS].
	Method Method
}

// A Method is the settings of one update rule.
type Method interface {
	rule(taps int) (rule, error)
}

// A rule owns the weights.
type rule interface {
	// step predicts the target, and then learns from it.
	step(x []float64, target float64) (output float64)
	weights() []float64
	// report adds the rule's notices and figures.
	report(*estimator.Estimate)
	code(*codec.Codec)
}

// Filter is an [estimator.Filter]. It has one component per weight, in order of delay.
type Filter struct {
	count uint64
	line  delayLine
	rule  rule
}

// New returns a filter whose weights are zero.
func New(config Config) (*Filter, error) {
	if config.Taps < 1 || config.Taps > MaxTaps {
		return nil, estimator.Invalid("taps", config.Taps, fmt.Sprint("1 to ", MaxTaps))
	}
	if config.Method == nil {
		return nil, estimator.Invalid("method", nil, "lms or nlms, with a step")
	}
	rule, err := config.Method.rule(config.Taps)
	if err != nil {
		return nil, err
	}
	return &Filter{line: newDelayLine(config.Taps), rule: rule}, nil
}

// Width is 2: an observation is (input, target).
func (f *Filter) Width() int { return 2 }

// Observe counts one sample; the time plays no part.
func (f *Filter) Observe(values []float64, _ estimator.Time) error {
	if err := estimator.CheckValues(values, f.Width(), MaxMagnitude); err != nil {
		return err
	}
	f.step(values[0], values[1])
	return nil
}

// Filter counts one sample per target, or none if any is refused, and returns the outputs.
func (f *Filter) Filter(inputs, targets []float64) ([]float64, error) {
	if len(inputs) != len(targets) {
		return nil, fmt.Errorf("%w: %d inputs for %d targets", estimator.ErrWidth, len(inputs), len(targets))
	}
	for i := range targets {
		if err := estimator.CheckValue(inputs[i], MaxMagnitude); err != nil {
			return nil, fmt.Errorf("inputs[%d]: %w", i, err)
		}
		if err := estimator.CheckValue(targets[i], MaxMagnitude); err != nil {
			return nil, fmt.Errorf("targets[%d]: %w", i, err)
		}
	}
	outputs := make([]float64, len(targets))
	for i, target := range targets {
		outputs[i] = f.step(inputs[i], target)
	}
	return outputs, nil
}

func (f *Filter) step(input, target float64) float64 {
	f.count++
	f.line.push(input)
	return f.rule.step(f.line.latest(), target)
}

// Estimate labels the weights by their delay: "0", "1" and so on. They have no intervals.
func (f *Filter) Estimate() estimator.Estimate {
	weights := f.rule.weights()
	e := estimator.Estimate{Count: f.count, Components: make([]estimator.Component, len(weights))}
	for i, w := range weights {
		e.Components[i].Label = strconv.Itoa(i)
		if f.count > 0 {
			e.Components[i].Value = &w
		}
	}
	if f.count == 0 {
		return e
	}
	e.Status = estimator.Ready
	if f.count < uint64(len(weights)) {
		e.Status = estimator.WarmingUp
	}
	f.rule.report(&e)
	return e
}

// AppendBinary saves the state.
func (f *Filter) AppendBinary(b []byte) ([]byte, error) { return codec.Append(b, f.code) }

// UnmarshalBinary restores a saved state.
func (f *Filter) UnmarshalBinary(data []byte) error { return codec.Read(data, f.code) }

func (f *Filter) code(c *codec.Codec) {
	c.Version(stateVersion)
	c.Uint(&f.count)
	c.Floats(f.line.latest())
	f.rule.code(c)
}
