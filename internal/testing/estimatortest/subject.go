package estimatortest

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/readings"
)

// A subject is the estimator under test, and what it was found to accept.
type subject struct {
	build func() estimator.Estimator
	width int
	// limit is the largest magnitude that is learned from.
	limit float64
	// screened are those of the largest finite numbers that are accepted as invalid readings.
	screened []float64
	// binary says that the last value must be 0 or 1, like a logistic target.
	binary bool
}

func examine(build func() estimator.Estimator) (subject, error) {
	e := build()
	_, observer := e.(estimator.Observer)
	_, experiment := e.(estimator.Experiment)
	if observer == experiment || e.Width() < 1 {
		return subject{}, fmt.Errorf("%T must be either an Observer or an Experiment, with a width of 1 or more", e)
	}
	s := subject{build: build, width: e.Width()}
	s.binary = !s.accepts(0.5)
	if !s.accepts(1) {
		return s, errors.New("an observation of all ones is refused")
	}
	// Positive floats are ordered as their bits are.
	good, bad := math.Float64bits(1), math.Float64bits(math.Inf(1))
	for bad-good > 1 {
		if middle := good + (bad-good)/2; s.accepts(math.Float64frombits(middle)) {
			good = middle
		} else {
			bad = middle
		}
	}
	s.limit = math.Float64frombits(good)
	for _, v := range []float64{math.MaxFloat64, -math.MaxFloat64} {
		if _, invalid := s.offer(v); invalid {
			s.screened = append(s.screened, v)
		}
	}
	return s, nil
}

// filled returns an observation that is v wherever it can be.
func (s subject) filled(v float64) []float64 {
	values := slices.Repeat([]float64{v}, s.width)
	if s.binary {
		values[s.width-1] = 1
	}
	return values
}

func (s subject) accepts(v float64) bool {
	accepted, invalid := s.offer(v)
	return accepted && !invalid
}

// offer says what a new estimator makes of a value.
func (s subject) offer(v float64) (accepted, invalid bool) {
	r := s.start()
	r.ask()
	accepted = r.feed(s.filled(v), estimator.Time{}, 0) == nil
	return accepted, accepted && r.Estimate().Has(readings.Invalid)
}

func (s subject) start() *run { return &run{Estimator: s.build()} }
