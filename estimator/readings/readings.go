// Package readings keeps a sensor's error codes and impossible values out of an estimate.
//
// An invalid reading is accepted and counted, so that its sender need not know
// the rules, but the estimator beneath never sees it. Held values and angles
// change the mathematics, and so are settings of each kind.
package readings

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	stateVersion = 1
	// lookAhead bounds the observations that are checked before the estimator
	// sees them. It may refuse the first, and the caller then offers the rest again.
	lookAhead = 256
)

// Invalid is the notice that the latest readings are invalid. The figure of the same name counts all that were.
const Invalid estimator.Code = "invalid"

// A Screened estimator learns only from valid readings. Where the one beneath has
// no batches, warnings or use for a wait, it answers as that one would without them.
type Screened interface {
	estimator.BatchObserver
	estimator.Timely
	estimator.Advisor
}

// Screen takes over an empty estimator. If that is an [estimator.Distribution]
// or an [estimator.Predictor], so is the result. An observation of several values
// is left out whole if any is invalid.
func Screen(inner estimator.Observer, config Config) (Screened, error) {
	rules, err := config.rules()
	if err != nil {
		return nil, err
	}
	s := &screen{inner: inner, width: inner.Width(), rules: rules}
	switch inner.(type) {
	case estimator.Filter:
		return nil, estimator.Invalid("readings", "set", "none for a filter, whose delay line needs every sample")
	case estimator.Predictor:
		if config.Min != nil || config.Max != nil {
			return nil, estimator.Invalid("readings", "bounded", "only missing codes for a model, whose columns have units of their own")
		}
		return predictor{s}, nil
	case estimator.Distribution:
		return distribution{s}, nil
	}
	return s, nil
}

type screen struct {
	inner estimator.Observer
	width int
	rules rules
	tally tally
}

func (s *screen) Width() int { return s.width }

func (s *screen) Observe(values []float64, at estimator.Time) error {
	first := s.rules.firstInvalid(values)
	if first == len(values) {
		err := s.inner.Observe(values, at)
		if err == nil {
			s.tally.endRun()
		}
		return err
	}
	if err := estimator.CheckValues(values, s.width, math.MaxFloat64); err != nil {
		return err
	}
	s.tally.add(values[first], at)
	if holder, ok := s.inner.(estimator.Holder); ok {
		holder.Interrupt(at)
	}
	return nil
}

func (s *screen) ObserveBatch(values []float64, at estimator.Time) (counted int, err error) {
	batcher, batches := s.inner.(estimator.BatchObserver)
	for len(values) > 0 && err == nil {
		n := 0
		if batches {
			n = s.rules.firstInvalid(values[:min(len(values), lookAhead*s.width)]) / s.width
		}
		if n > 0 {
			if n, err = batcher.ObserveBatch(values[:n*s.width], at); n > 0 {
				s.tally.endRun()
			}
		} else if err = s.Observe(values[:min(len(values), s.width)], at); err == nil {
			n = 1
		}
		counted, values = counted+n, values[n*s.width:]
	}
	return counted, err
}

func (s *screen) Estimate() estimator.Estimate { return s.report(s.inner.Estimate()) }

func (s *screen) EstimateAfter(wait estimator.Wait) estimator.Estimate {
	if timely, ok := s.inner.(estimator.Timely); ok {
		return s.report(timely.EstimateAfter(wait))
	}
	return s.Estimate()
}

// report adds the invalid readings to an estimate of the valid ones.
func (s *screen) report(e estimator.Estimate) estimator.Estimate {
	if e.Count += s.tally.count; e.Count > 0 {
		e.Status = max(e.Status, estimator.WarmingUp)
	}
	if e.Figures == nil {
		e.Figures = map[string]float64{}
	}
	e.Figures[string(Invalid)] = float64(s.tally.count)
	if s.tally.run > 0 {
		e.Note(Invalid, s.tally.describeRun(s.rules.objection(s.tally.latest)))
	}
	return e
}

func (s *screen) Size() int { return heap.Of[screen](1) + s.rules.size() + s.inner.Size() }

// AppendBinary puts the inner state last, where it needs neither a length nor a copy.
func (s *screen) AppendBinary(b []byte) ([]byte, error) {
	c := codec.Writer(b)
	if s.code(&c); c.Err() != nil {
		return c.Buffer(), c.Err()
	}
	return s.inner.AppendBinary(c.Buffer())
}

func (s *screen) UnmarshalBinary(data []byte) error {
	c := codec.Reader(data)
	if s.code(&c); c.Err() != nil {
		return c.Err()
	}
	return s.inner.UnmarshalBinary(c.Buffer())
}

func (s *screen) code(c *codec.Codec) {
	c.Version(stateVersion)
	s.tally.code(c)
}
