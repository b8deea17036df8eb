// Package mean estimates the mean of a scalar or a vector.
//
// By default it is the sample mean, which is the recursion x += (y - x)/n, with
// an interval by batch means. The interval allows for correlation, as long as
// the series is stationary and many times longer than the correlation lasts.
package mean

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/angle"
	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/internal/moments"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// MaxWidth bounds the number of coordinates.
const MaxWidth = 1024

// Version 1 of the state has no spreads and no audit.
const stateVersion = 2

// Config describes a mean. The zero value is the sample mean of a scalar.
type Config struct {
	// Width is the number of coordinates. Default 1.
	Width int
	// Schedule replaces the step 1/n. The recursion starts at the first observation.
	Schedule *sa.Schedule
	// Averaging applies to the observations or, with a schedule, to the iterates.
	Averaging sa.Averaging
	// Held says that a value stands until the next, and weighs it by how long it stood.
	Held bool
	// Wrap is the period of an angle, such as 360. The mean is then a direction from 0 up to Wrap.
	Wrap float64
}

func (c Config) validate() error {
	switch {
	case c.Width < 0 || c.Width > MaxWidth:
		return estimator.Invalid("width", c.Width, fmt.Sprint("1 to ", MaxWidth))
	case c.Held && (c.Schedule != nil || c.Averaging != sa.Averaging{}):
		return estimator.Invalid("readings.held", true, "it only without a schedule and averaging, which count observations and not time; for a recent mean, use a tracker with half_life_duration")
	case c.Wrap != 0 && c.Schedule != nil:
		return estimator.Invalid("readings.wrap", c.Wrap, "it only without a schedule, whose steps know no circle")
	case c.Wrap != 0 && c.Width > 1:
		return estimator.Invalid("readings.wrap", c.Wrap, "it only with a width of 1; give each angle a mean of its own")
	}
	return angle.CheckTurn(c.Wrap)
}

// averagedWidth is the length of the vectors that are averaged.
func (c Config) averagedWidth() int {
	if c.Wrap > 0 {
		return 2
	}
	return c.Width
}

// Mean is an [estimator.Observer] with one component per coordinate.
type Mean struct {
	config Config
	// Exactly one of the two is set: the recursion, if there is a schedule.
	average   *iterate.Average
	recursion *iterate.Recursion
	// scratch is room for a residual, or for an angle's unit vector.
	scratch []float64
	// spreads has one per coordinate, and none for an angle.
	spreads []moments.Moments
	held    *held // nil unless values are held
	audit   timing.Audit
}

// New returns an empty mean.
func New(config Config) (*Mean, error) {
	err := config.validate()
	if err != nil {
		return nil, err
	}
	config.Width = max(config.Width, 1)
	m := &Mean{config: config}
	if config.Wrap > 0 || config.Schedule != nil {
		m.scratch = make([]float64, config.averagedWidth())
	}
	if config.Wrap == 0 {
		m.spreads = make([]moments.Moments, config.Width)
	}
	if config.Held {
		m.held = newHeld(config.Width)
	}
	if config.Schedule == nil {
		m.average, err = iterate.NewAverage(config.averagedWidth(), config.Averaging)
	} else {
		m.recursion, err = iterate.NewRecursion(m.textbook(), m.scratch, iterate.Box{})
	}
	if err != nil {
		return nil, err
	}
	// Steps of at most 1 keep the iterate among the observations.
	if m.recursion != nil && config.Schedule.Adaptation == sa.AdaGrad {
		return nil, estimator.Invalid("schedule.adaptation", "adagrad", "kesten or none, since AdaGrad's steps can overshoot a mean")
	}
	if m.recursion != nil && m.recursion.Step() > 1 {
		return nil, estimator.Invalid("schedule.gain", config.Schedule.Gain, "a gain and offset that make the first step at most 1")
	}
	return m, nil
}

func (m *Mean) textbook() sa.Config {
	return sa.Config{Schedule: *m.config.Schedule, Averaging: m.config.Averaging}
}

// Width is the number of coordinates.
func (m *Mean) Width() int { return m.config.Width }

// Add counts one observation that has no time.
func (m *Mean) Add(values ...float64) error { return m.Observe(values, estimator.Time{}) }

// Observe counts one observation. Its time gives it a weight only if values are held.
func (m *Mean) Observe(values []float64, at estimator.Time) error {
	if err := estimator.CheckValues(values, m.config.Width, estimator.MaxMagnitude); err != nil {
		return err
	}
	m.observe(values, at)
	return nil
}

// ObserveBatch counts observations until one is refused.
func (m *Mean) ObserveBatch(values []float64, at estimator.Time) (int, error) {
	width := m.config.Width
	values, err := estimator.CheckBatch(values, width, estimator.MaxMagnitude)
	if width == 1 && m.scratch == nil && m.held == nil && !at.Measured && m.burntIn() {
		m.average.AddRows(values)
		m.spreads[0].AddAll(values)
		return len(values), err
	}
	for row := range slices.Chunk(values, width) {
		m.observe(row, at)
	}
	return len(values) / width, err
}

func (m *Mean) observe(values []float64, at estimator.Time) {
	if at.Measured {
		m.audit.Observe(values[0], at)
	}
	if m.held != nil {
		m.hold(values, at)
		return
	}
	if m.burntIn() {
		for i := range m.spreads {
			m.spreads[i].Add(values[i], 1)
		}
	}
	switch {
	case m.recursion == nil:
		m.average.AddRows(m.averaged(values))
	case m.recursion.Count() == 0:
		m.recursion.MoveTo(values)
	default:
		if m.recursion.Move(floats.SubTo(m.scratch, values, m.recursion.X())) != nil {
			m.recursion.MoveTo(values) // only rounding, at the very limit, overshoots
		}
	}
}

func (m *Mean) burntIn() bool {
	if m.recursion != nil {
		return m.recursion.Count() >= uint64(m.config.Averaging.BurnIn)
	}
	return m.average.Count() >= uint64(m.config.Averaging.BurnIn)
}

// averaged returns the vector that stands for an observation in the average.
func (m *Mean) averaged(values []float64) []float64 {
	if m.config.Wrap > 0 {
		return onCircle(m.scratch, values[0], m.config.Wrap)
	}
	return values
}

// Warnings reports a schedule that cannot converge.
func (m *Mean) Warnings() []estimator.Notice {
	if m.recursion == nil {
		return nil
	}
	return m.textbook().Warnings()
}

// Size is about the most bytes that it will hold.
func (m *Mean) Size() int {
	size := heap.Of[Mean](1) + heap.Floats(len(m.scratch)) + heap.Of[moments.Moments](len(m.spreads))
	if m.held != nil {
		size += m.held.size()
	}
	if m.recursion == nil {
		return size + m.average.Size()
	}
	return size + heap.Of[sa.Schedule](1) + m.recursion.Size()
}

// AppendBinary saves the state.
func (m *Mean) AppendBinary(b []byte) ([]byte, error) { return codec.Append(b, m.code) }

// UnmarshalBinary restores a saved state.
func (m *Mean) UnmarshalBinary(data []byte) error { return codec.Read(data, m.code) }

func (m *Mean) code(c *codec.Codec) {
	version := c.Version(stateVersion)
	if m.recursion != nil {
		m.recursion.Code(c)
	} else {
		m.average.Code(c)
	}
	if m.held != nil {
		m.held.code(c)
	}
	if version == 1 {
		return
	}
	for i := range m.spreads {
		m.spreads[i].Code(c)
	}
	m.audit.Code(c)
}
