package estimatortest

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/monro/monro/estimator"
)

var errNoTrial = errors.New("no trial is open")

// A run is an estimator and what its caller would remember.
type run struct {
	estimator.Estimator
	open     []estimator.Trial
	accepted uint64
	// handed is given each slice once the call that took or returned it is over.
	handed func([]float64)
}

// An outcome is all that a caller sees of a step.
type outcome struct {
	trials []estimator.Trial
	err    error
}

func (o outcome) equal(other outcome) bool {
	return (o.err == nil) == (other.err == nil) && slices.EqualFunc(o.trials, other.trials, func(a, b estimator.Trial) bool {
		return a.ID == b.ID && identical(a.Point, b.Point)
	})
}

func identical(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) })
}

func (r *run) release(values []float64) {
	if r.handed != nil {
		r.handed(values)
	}
}

// ask opens a trial, if the estimator is an experiment that is willing.
func (r *run) ask() bool {
	experiment, ok := r.Estimator.(estimator.Experiment)
	if !ok {
		return false
	}
	trial, err := experiment.Ask()
	if err != nil {
		return false
	}
	r.open = append(r.open, estimator.Trial{ID: trial.ID, Point: slices.Clone(trial.Point)})
	r.release(trial.Point)
	return true
}

// feed observes the values, or tells them to the open trial with the given index.
func (r *run) feed(values []float64, at estimator.Time, index int) (err error) {
	switch e := r.Estimator.(type) {
	case estimator.Observer:
		err = e.Observe(values, at)
	case estimator.Experiment:
		if len(r.open) == 0 {
			return errNoTrial
		}
		if err = e.Tell(r.open[index].ID, values); err == nil {
			r.open = slices.Delete(r.open, index, index+1)
		}
	}
	if err == nil {
		r.accepted++
	}
	return err
}

func (r *run) apply(s step) (o outcome) {
	for range s.asks {
		if r.ask() {
			o.trials = append(o.trials, r.open[len(r.open)-1])
		}
	}
	values, index := slices.Clone(s.values), 0
	if len(r.open) > 0 {
		index = s.pick % len(r.open)
		if experiment := r.Estimator.(estimator.Experiment); s.abandon || s.fail {
			if s.abandon {
				o.err = experiment.Abandon(r.open[index].ID)
			} else if o.err = experiment.Fail(r.open[index].ID); o.err == nil {
				r.accepted++
			}
			r.open = slices.Delete(r.open, index, index+1)
			return o
		}
		respond(values, r.open[index].Point)
	}
	given := slices.Clone(values)
	if o.err = r.feed(given, s.at, index); !identical(given, values) {
		panic(fmt.Sprintf("the input %v was changed to %v", values, given))
	}
	r.release(given)
	return o
}

// respond gives a search something to find. The response is bounded so that a
// search with the wrong sign lives on, and relative so that tiny results stay tiny.
func respond(values, point []float64) {
	for i := range values {
		if size := math.Abs(values[i]); len(point) > 0 && size < 100 {
			values[i] += size * math.Tanh(point[i%len(point)])
		}
	}
}

func (r *run) state() []byte {
	state, err := r.AppendBinary(nil)
	if err != nil {
		panic(fmt.Sprint("the state cannot be saved: ", err))
	}
	return state
}

// undisturbed fails if two runs through the same scripts differ in anything,
// when one is left alone and the other is disturbed at every checkpoint.
func (s subject) undisturbed(disturb func(*run) error) error {
	for _, from := range []stream{ordinary, mixed} {
		plain, twin := s.start(), s.start()
		for i, next := range s.script(from, longScript) {
			want, got := plain.apply(next), twin.apply(next)
			var err error
			if !got.equal(want) {
				err = fmt.Errorf("the outcome is %v; want %v", got, want)
			} else if next.checkpoint {
				if err = disturb(twin); err == nil && !bytes.Equal(twin.state(), plain.state()) {
					err = errors.New("the state has changed")
				}
			}
			if err != nil {
				return fmt.Errorf("%s input, step %d: %w", from.name, i, err)
			}
		}
		if err := sameEstimate(twin.Estimate(), plain.Estimate()); err != nil {
			return fmt.Errorf("%s input, at the end: %w", from.name, err)
		}
	}
	return nil
}
