// Package sensor takes one stream of readings, and says everything about it: its level and trend,
// its recent quantiles, what it will read next and later, and whether it is behaving. It has nothing
// to tune. Package tracker is the lighter choice where the level is enough.
package sensor

import (
	"slices"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/forecast"
	"github.com/monro/monro/estimator/quantile"
	"github.com/monro/monro/estimator/tracker"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const stateVersion = 1

// A Sensor is a default tracker, a table of recent quantiles, and forecasts that build on the tracker.
type Sensor struct {
	tracker *tracker.Tracker
	// table is nil for an angle.
	table     *quantile.Table
	forecasts *forecast.Forecaster

	probabilities []float64
	memory        time.Duration
	horizons      []time.Duration
	held          bool
	wrap          float64
	// last is the latest reading that was neither a copy nor late, as it was sent.
	last float64
}

// New returns an empty sensor.
func New(config Config) (*Sensor, error) {
	err := config.validate()
	if err != nil {
		return nil, err
	}
	s := &Sensor{forecasts: forecast.New(config.Horizons, config.Held), horizons: slices.Clone(config.Horizons), held: config.Held, wrap: config.Wrap}
	if s.tracker, err = tracker.New(tracker.Config{Held: config.Held, Wrap: config.Wrap}); err != nil {
		return nil, err
	}
	if config.Wrap == 0 {
		table := config.table()
		if s.table, err = quantile.NewTable(table); err != nil {
			return nil, err
		}
		s.probabilities, s.memory = slices.Clone(table.Probabilities), table.MemoryDuration
	}
	return s, nil
}

// Width is 1.
func (s *Sensor) Width() int { return 1 }

// Add counts a reading that has no time. Cycles, horizons and the quantiles' memory need times, and so Observe.
func (s *Sensor) Add(y float64) error { return s.Observe([]float64{y}, estimator.Time{}) }

// AddAt counts a reading that was made at some time from the year 1678 to 2261.
func (s *Sensor) AddAt(y float64, at time.Time) error {
	return s.Observe([]float64{y}, estimator.Time{UnixNano: at.UnixNano(), Measured: true})
}

// Observe counts one reading. Without a measured time, all but the level and the trend go by its arrival.
func (s *Sensor) Observe(values []float64, at estimator.Time) error {
	if err := s.tracker.Observe(values, at); err != nil {
		return err
	}
	if outlook := s.tracker.Outlook(); outlook.Learnt != s.forecasts.Learnt() {
		s.last = values[0]
		s.forecasts.Observe(outlook, at)
	}
	if s.table == nil {
		return nil
	}
	// One wrong time must not age the whole memory. The table refuses nothing that the tracker takes.
	return s.table.Observe(values, s.forecasts.Vetted(at))
}

// Interrupt ends the standing of a held value, and otherwise does nothing.
func (s *Sensor) Interrupt(at estimator.Time) {
	s.forecasts.Interrupt()
	if s.table != nil {
		s.table.Interrupt(at)
	}
}

// Patience is how long it waits before it calls the sensor silent, or 0 until that is known.
func (s *Sensor) Patience() time.Duration { return s.tracker.Patience() }

// Size is about the most bytes that it will hold.
func (s *Sensor) Size() int {
	size := heap.Of[Sensor](1) + heap.Of[time.Duration](len(s.horizons)) + s.tracker.Size() + s.forecasts.Size()
	if s.table != nil {
		size += s.table.Size() + heap.Floats(len(s.probabilities))
	}
	return size
}

// AppendBinary saves the state.
func (s *Sensor) AppendBinary(b []byte) ([]byte, error) { return codec.Append(b, s.code) }

// UnmarshalBinary restores a saved state.
func (s *Sensor) UnmarshalBinary(data []byte) error { return codec.Read(data, s.code) }

func (s *Sensor) code(c *codec.Codec) {
	c.Version(stateVersion)
	c.Float(&s.last)
	if c.Nested(s.tracker); s.table != nil {
		c.Nested(s.table)
	}
	s.forecasts.Code(c)
}
