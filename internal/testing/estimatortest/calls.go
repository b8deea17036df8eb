package estimatortest

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/monro/monro/estimator"
)

// checkInputs: no slice that is passed in or handed out is altered or kept.
func checkInputs(s subject) error {
	return s.undisturbed(func(r *run) error {
		r.handed = func(values []float64) {
			for i := range values {
				values[i] = 12345
			}
		}
		return nil
	})
}

// checkReading: neither reading an estimate nor writing on it changes anything.
func checkReading(s subject) error {
	return s.undisturbed(func(r *run) error {
		first := r.Estimate()
		want := show(first)
		scribble(first)
		if got := show(r.Estimate()); got != want {
			return fmt.Errorf("a second reading gives %s; want %s", got, want)
		}
		return inspect(r)
	})
}

// inspect reads a run in every way that it offers.
func inspect(r *run) error {
	if err := wellFormed(r.Estimate(), r.accepted); err != nil {
		return err
	}
	if err := inspectWaits(r); err != nil {
		return err
	}
	distribution, ok := r.Estimator.(estimator.Distribution)
	if !ok || len(quantilesOf(r.Estimate())) == 0 { // a sensor of angles has none
		return nil
	}
	if _, err := distribution.EstimateAt([]float64{0.5, math.NaN()}); err == nil {
		return errors.New("a probability of NaN is accepted")
	}
	asked := []float64{1 - 1e-12, 0.77, 0.5, 0.03, 1e-12}
	given := slices.Clone(asked)
	e, err := distribution.EstimateAt(given)
	if err != nil {
		return err
	}
	quantiles := quantilesOf(e)
	if !identical(given, asked) || len(quantiles) != len(asked) {
		return fmt.Errorf("asking at %v left %v, and gave %s", asked, given, show(e))
	}
	for i, c := range quantiles[1:] {
		if above := quantiles[i].Value; c.Value != nil && above != nil && *c.Value > *above {
			return fmt.Errorf("quantiles cross: %s", show(e))
		}
	}
	return wellFormed(e, r.accepted)
}

// quantilesOf returns the components of a distribution that are labelled with a probability.
func quantilesOf(e estimator.Estimate) []estimator.Component {
	return slices.DeleteFunc(slices.Clone(e.Components), func(c estimator.Component) bool {
		_, err := strconv.ParseFloat(c.Label, 64)
		return err != nil
	})
}

// checkRefusal: bad input is refused for the right reason, and changes nothing.
func checkRefusal(s subject) error {
	return s.undisturbed(func(r *run) error {
		if experiment, ok := r.Estimator.(estimator.Experiment); ok {
			for _, id := range []uint64{0, math.MaxUint64} {
				if err := s.unknown(experiment, id); err != nil {
					return err
				}
			}
			if len(r.open) == 0 {
				return nil
			}
		}
		for _, bad := range s.badObservations(int(r.accepted) % s.width) {
			// A time that a refusal left behind would make all that follows late.
			err := r.feed(bad.values, estimator.Time{UnixNano: math.MaxInt64, Measured: true}, 0)
			if err == nil || bad.reason != nil && !errors.Is(err, bad.reason) {
				return fmt.Errorf("%v gives the error %s; want %s", bad.values, fmt.Sprint(err), fmt.Sprint(bad.reason))
			}
		}
		return nil
	})
}

type badObservation struct {
	values []float64
	reason error // nil if any will do
}

// badObservations have the wrong width, or one bad value in the given column.
func (s subject) badObservations(column int) []badObservation {
	bad := []badObservation{
		{nil, estimator.ErrWidth},
		{s.filled(1)[1:], estimator.ErrWidth},
		{append(s.filled(1), 1), estimator.ErrWidth},
	}
	for _, v := range []float64{math.NaN(), math.Inf(1), math.Inf(-1), math.MaxFloat64, -math.MaxFloat64} {
		if slices.Contains(s.screened, v) {
			continue
		}
		b := badObservation{s.filled(1), estimator.ErrNotFinite}
		if b.values[column] = v; finite(v) {
			b.reason = estimator.ErrTooLarge
		}
		if s.binary && column == s.width-1 {
			b.reason = nil
		}
		bad = append(bad, b)
	}
	return bad
}

// unknown fails unless all ways of closing a trial refuse the id.
func (s subject) unknown(e estimator.Experiment, id uint64) error {
	for _, err := range []error{e.Tell(id, s.filled(1)), e.Fail(id), e.Abandon(id)} {
		if !errors.Is(err, estimator.ErrUnknownTrial) {
			return fmt.Errorf("closing trial %d, which is not open, gives the error %s; want %w", id, fmt.Sprint(err), estimator.ErrUnknownTrial)
		}
	}
	return nil
}

// checkTrials: open trials are limited, survive a restart, and close once.
func checkTrials(s subject) error {
	r := s.start()
	for r.ask() {
		if n := len(r.open); n > estimator.MaxOpenTrials || r.open[n-1].ID != uint64(n) {
			return fmt.Errorf("open trial number %d has id %d; want ids from 1, and at most %d open", n, r.open[n-1].ID, estimator.MaxOpenTrials)
		}
	}
	if len(r.open) == 0 {
		return nil // an observer
	}
	before := r.state()
	if r.ask() || !bytes.Equal(r.state(), before) {
		return errors.New("a refused ask changed the state")
	}
	if err := s.restart(r); err != nil {
		return err
	}
	experiment := r.Estimator.(estimator.Experiment)
	for i, trial := range slices.Backward(r.open) {
		var err error
		if i%3 == 2 {
			err = experiment.Abandon(trial.ID)
		} else {
			err = experiment.Tell(trial.ID, s.filled(float64(i%2)))
		}
		if err != nil {
			return fmt.Errorf("closing trial %d: %w", trial.ID, err)
		}
		if err := s.unknown(experiment, trial.ID); err != nil {
			return err
		}
	}
	return nil
}
