// Package filter holds adaptive FIR filters.
//
// A filter predicts a target d from the latest inputs x of one or more channels,
// newest first and zero before the start, as y = w.x. It then moves its weights w
// to shrink the error e = d - y. Outputs and errors are always those from before
// the move. The default method, [Auto], has nothing to tune.
package filter

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const stateVersion = 1

// A rule owns the weights, which are in the order of the delay line.
type rule interface {
	// step predicts the target, and then learns from it.
	// It may put off its move until the next step, or settle.
	step(line *delayLine, target float64) (output float64)
	// settle ends a run of steps, and must come before any other call.
	settle(line *delayLine)
	// predict applies the recommended weights, and changes nothing.
	predict(x []float64) float64
	// weight returns a recommended weight, and its last iterate.
	weight(i int) (value, last float64)
	// report adds the rule's notices and figures.
	report(*estimator.Estimate)
	size() int
	code(*codec.Codec)
}

// plain is the part of a rule that has one set of weights and nothing to report.
type plain struct{ w []float64 }

func (p *plain) predict(x []float64) float64        { return dot(p.w, x) }
func (p *plain) weight(i int) (value, last float64) { return p.w[i], p.w[i] }
func (p *plain) settle(*delayLine)                  {}
func (p *plain) report(*estimator.Estimate)         {}
func (p *plain) code(c *codec.Codec)                { c.AllWithin(maxWeight, p.w) }

// Filter is an [estimator.Filter] and an [estimator.Freezer]. It has one component per weight.
type Filter struct {
	taps, channels int

	count  uint64
	frozen bool
	line   delayLine
	rule   rule
	meter  meter
}

// New returns a filter that has seen nothing.
func New(config Config) (*Filter, error) {
	config.Channels = cmp.Or(config.Channels, 1)
	if config.Method == nil {
		config.Method = Auto{}
	}
	if err := config.check(); err != nil {
		return nil, err
	}
	w := make([]float64, config.Taps*config.Channels)
	f := &Filter{taps: config.Taps, channels: config.Channels, line: newDelayLine(len(w), config.Channels)}
	for i, initial := range config.InitialWeights {
		w[f.place(i)] = initial
	}
	f.rule = config.Method.rule(w, f.channels)
	return f, nil
}

// place finds a component in the delay line, which interleaves the channels.
func (f *Filter) place(component int) int { return component%f.taps*f.channels + component/f.taps }

// Width is the number of channels, plus 1: an observation is their inputs and then the target.
func (f *Filter) Width() int { return f.channels + 1 }

// Observe counts one sample; the time plays no part.
func (f *Filter) Observe(values []float64, _ estimator.Time) error {
	if err := estimator.CheckValues(values, f.Width(), MaxMagnitude); err != nil {
		return err
	}
	f.step(values[:f.channels], values[f.channels])
	f.rule.settle(&f.line)
	return nil
}

// ObserveBatch counts samples until one is refused.
func (f *Filter) ObserveBatch(values []float64, _ estimator.Time) (int, error) {
	width := f.Width()
	values, err := estimator.CheckBatch(values, width, MaxMagnitude)
	for rest := values; len(rest) > 0; rest = rest[width:] {
		f.step(rest[:f.channels], rest[f.channels])
	}
	f.rule.settle(&f.line)
	return len(values) / width, err
}

// Filter counts one sample per target, or none if any is refused, and returns
// the outputs. The inputs of several channels are interleaved.
func (f *Filter) Filter(inputs, targets []float64) ([]float64, error) {
	if len(inputs) != f.channels*len(targets) {
		return nil, fmt.Errorf("%w: %d inputs for %d targets; want %d for each", estimator.ErrWidth, len(inputs), len(targets), f.channels)
	}
	if err := cmp.Or(checkSignal("inputs", inputs), checkSignal("targets", targets)); err != nil {
		return nil, err
	}
	outputs := make([]float64, len(targets))
	for i, target := range targets {
		outputs[i] = f.step(inputs[i*f.channels:][:f.channels], target)
	}
	f.rule.settle(&f.line)
	return outputs, nil
}

func checkSignal(name string, values []float64) error {
	if accepted, err := estimator.CheckBatch(values, 1, MaxMagnitude); err != nil {
		return fmt.Errorf("%s[%d]: %w", name, len(accepted), err)
	}
	return nil
}

func (f *Filter) step(inputs []float64, target float64) (output float64) {
	f.line.push(inputs)
	if f.frozen {
		output = f.rule.predict(f.line.latest())
	} else {
		output = f.rule.step(&f.line, target)
	}
	f.meter.add(f.count, target, output)
	f.count++
	return output
}

// SetFrozen stops or resumes learning. A frozen filter applies the weights of its
// estimate, and goes on counting and measuring its error.
func (f *Filter) SetFrozen(frozen bool) { f.frozen = frozen }

// Frozen reports whether learning is stopped.
func (f *Filter) Frozen() bool { return f.frozen }

// Estimate lists the weights channel by channel, each in order of delay. A label
// is a delay, such as "0", or with several channels "channel:delay". There are no intervals.
func (f *Filter) Estimate() estimator.Estimate {
	e := estimator.Estimate{Count: f.count, Components: make([]estimator.Component, f.taps*f.channels)}
	if f.frozen {
		e.Phase = "frozen"
	}
	for i := range e.Components {
		c := &e.Components[i]
		if c.Label = strconv.Itoa(i % f.taps); f.channels > 1 {
			c.Label = strconv.Itoa(i/f.taps) + ":" + c.Label
		}
		if f.count == 0 {
			continue
		}
		value, last := f.rule.weight(f.place(i))
		if c.Value = &value; last != value {
			c.Last = new(last)
		}
	}
	if f.count == 0 {
		return e
	}
	e.Status = estimator.Ready
	if f.count < uint64(len(e.Components)) {
		e.Status = estimator.WarmingUp
	}
	e.Figures = f.meter.figures(f.count)
	f.rule.report(&e)
	return e
}

// Size is about the most bytes that it will hold.
func (f *Filter) Size() int {
	return heap.Of[Filter](1) + heap.Floats(len(f.line.buffer)) + f.rule.size()
}

// AppendBinary saves the state.
func (f *Filter) AppendBinary(b []byte) ([]byte, error) { return codec.Append(b, f.code) }

// UnmarshalBinary restores a saved state.
func (f *Filter) UnmarshalBinary(data []byte) error { return codec.Read(data, f.code) }

func (f *Filter) code(c *codec.Codec) {
	c.Version(stateVersion)
	c.Count(&f.count)
	c.Bool(&f.frozen)
	f.rule.code(c)
	f.line.code(c, f.count)
	c.AllBetween(0, 2*meterBlock*square(estimator.MaxMagnitude), f.meter.errors[:], f.meter.targets[:])
}
