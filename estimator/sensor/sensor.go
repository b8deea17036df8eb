// Package sensor takes one stream of readings, and says everything about it.
package sensor

import (
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/quantile"
	"github.com/monro/monro/estimator/tracker"
	"github.com/monro/monro/internal/codec"
)

// Unusual is the notice that several readings in a row are far outside their forecasts.
const Unusual estimator.Code = "unusual"

// A Sensor joins a tracker and a table of quantiles.
type Sensor struct {
	tracker  *tracker.Tracker
	table    *quantile.Table
	horizons []time.Duration
	last     float64
}

// New returns an empty sensor.
func New(config Config) (*Sensor, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	s := &Sensor{horizons: slices.Clone(config.Horizons)}
	var err error
	if s.tracker, err = tracker.New(tracker.Config{Held: config.Held, Wrap: config.Wrap}); err != nil {
		return nil, err
	}
	s.table, err = quantile.NewTable(config.quantiles())
	return s, err
}

// Width is 1.
func (s *Sensor) Width() int { return 1 }

// Observe counts one reading.
func (s *Sensor) Observe(values []float64, at estimator.Time) error {
	if err := s.tracker.Observe(values, at); err != nil {
		return err
	}
	s.last = values[0]
	return s.table.Observe(values, at)
}

// Estimate has the tracker's components, the quantiles and the horizons.
func (s *Sensor) Estimate() estimator.Estimate { return s.EstimateAfter(estimator.Wait{}) }

// Patience is the tracker's.
func (s *Sensor) Patience() time.Duration { return s.tracker.Patience() }

// EstimateAfter is Estimate after a wait.
func (s *Sensor) EstimateAfter(wait estimator.Wait) estimator.Estimate {
	e, quantiles := s.tracker.EstimateAfter(wait), s.table.EstimateAfter(wait)
	e.Notices = slices.DeleteFunc(e.Notices, func(n estimator.Notice) bool {
		return n.Code == estimator.Correlated || n.Code == tracker.Skewed || n.Code == tracker.Skipped
	})
	e.Components = append(e.Components, quantiles.Components...)
	for _, horizon := range s.horizons {
		ahead := estimator.Component{Label: "ahead_" + strconv.FormatFloat(horizon.Seconds(), 'f', -1, 64) + "s"}
		if e.Count > 0 {
			ahead.Value = new(*e.Components[0].Value)
		}
		e.Components = append(e.Components, ahead)
	}
	if e.Count > 0 {
		maps.Copy(e.Figures, quantiles.Figures)
		e.Figures["last"] = s.last
	}
	return e
}

// Size is about the most bytes that it will hold.
func (s *Sensor) Size() int { return 128 + s.tracker.Size() + s.table.Size() }

// AppendBinary saves the state.
func (s *Sensor) AppendBinary(b []byte) ([]byte, error) { return codec.Append(b, s.code) }

// UnmarshalBinary restores a saved state.
func (s *Sensor) UnmarshalBinary(data []byte) error { return codec.Read(data, s.code) }

func (s *Sensor) code(c *codec.Codec) {
	c.Version(1)
	c.Float(&s.last)
	for _, part := range []estimator.Estimator{s.tracker, s.table} {
		state, err := part.AppendBinary(nil)
		if c.Fail(err); c.Err() != nil {
			return
		}
		if c.Bytes(&state); c.Reading() && c.Err() == nil {
			c.Fail(part.UnmarshalBinary(state))
		}
	}
}
