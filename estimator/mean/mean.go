// Package mean estimates the mean of a scalar or a vector.
//
// By default it is the sample mean, which is the recursion x += (y - x)/n, with
// an interval by batch means. The interval allows for correlation, as long as
// the series is stationary and many times longer than the correlation lasts.
package mean

import (
	"fmt"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// MaxWidth bounds the number of coordinates.
const MaxWidth = 1024

const stateVersion = 1

// Config describes a mean. The zero value is the sample mean of a scalar.
type Config struct {
	// Width is the number of coordinates. Default 1.
	Width int
	// Schedule replaces the step 1/n. The recursion starts at the first observation.
	Schedule *sa.Schedule
	// Averaging applies to the observations or, with a schedule, to the iterates.
	Averaging sa.Averaging
}

// Mean is an [estimator.Observer] with one component per coordinate.
type Mean struct {
	config Config
	// Exactly one of the two is set: the recursion, if there is a schedule.
	average   *iterate.Average
	recursion *iterate.Recursion
	residual  []float64
}

// New returns an empty mean.
func New(config Config) (*Mean, error) {
	if config.Width < 0 || config.Width > MaxWidth {
		return nil, estimator.Invalid("width", config.Width, fmt.Sprint("1 to ", MaxWidth))
	}
	config.Width = max(config.Width, 1)
	m := &Mean{config: config}
	var err error
	if config.Schedule == nil {
		m.average, err = iterate.NewAverage(config.Width, config.Averaging)
	} else {
		m.residual = make([]float64, config.Width)
		m.recursion, err = iterate.NewRecursion(m.textbook(), m.residual, iterate.Box{})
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

// Add counts one observation.
func (m *Mean) Add(values ...float64) error {
	if err := estimator.CheckValues(values, m.config.Width, estimator.MaxMagnitude); err != nil {
		return err
	}
	m.add(values)
	return nil
}

func (m *Mean) add(values []float64) {
	switch {
	case m.recursion == nil:
		m.average.AddRows(values)
	case m.recursion.Count() == 0:
		m.recursion.MoveTo(values)
	default:
		if m.recursion.Move(floats.SubTo(m.residual, values, m.recursion.X())) != nil {
			m.recursion.MoveTo(values) // only rounding, at the very limit, overshoots
		}
	}
}

// Observe is Add; the time plays no part.
func (m *Mean) Observe(values []float64, _ estimator.Time) error { return m.Add(values...) }

// ObserveBatch counts observations until one is refused.
func (m *Mean) ObserveBatch(values []float64, _ estimator.Time) (int, error) {
	width := m.config.Width
	values, err := estimator.CheckBatch(values, width, estimator.MaxMagnitude)
	if m.recursion == nil {
		m.average.AddRows(values)
	} else {
		for row := range slices.Chunk(values, width) {
			m.add(row)
		}
	}
	return len(values) / width, err
}

// Estimate labels the coordinates "0", "1" and so on.
func (m *Mean) Estimate() estimator.Estimate {
	labels := make([]string, m.config.Width)
	for i := range labels {
		labels[i] = strconv.Itoa(i)
	}
	if m.recursion != nil {
		return m.recursion.Estimate(labels)
	}
	e, drifting := m.average.Estimate(labels)
	if drifting {
		e.Note(estimator.Correlated, "The observations drift, or stay correlated for much of the series. The value is the mean of what was seen, but the interval may be too narrow. For the present level, use a tracker.")
	}
	return e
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
	if m.recursion == nil {
		return heap.Of[Mean](1) + m.average.Size()
	}
	return heap.Of[Mean](1) + heap.Of[sa.Schedule](1) + heap.Floats(len(m.residual)) + m.recursion.Size()
}

// AppendBinary saves the state.
func (m *Mean) AppendBinary(b []byte) ([]byte, error) { return codec.Append(b, m.code) }

// UnmarshalBinary restores a saved state.
func (m *Mean) UnmarshalBinary(data []byte) error { return codec.Read(data, m.code) }

func (m *Mean) code(c *codec.Codec) {
	c.Version(stateVersion)
	if m.recursion != nil {
		m.recursion.Code(c)
	} else {
		m.average.Code(c)
	}
}
