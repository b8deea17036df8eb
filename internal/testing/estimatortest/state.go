package estimatortest

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/monro/monro/estimator"
)

// checkEmpty: a new estimator reports no value, even after a restart.
func checkEmpty(s subject) error {
	r := s.start()
	if err := s.restart(r); err != nil {
		return err
	}
	return inspect(r)
}

// checkResume: a restored estimator has the same future.
func checkResume(s subject) error { return s.undisturbed(s.restart) }

// restart replaces the estimator of a run with one restored from its state.
func (s subject) restart(r *run) error {
	const prefix = "prefix"
	saved, err := r.AppendBinary([]byte(prefix))
	if err != nil {
		return fmt.Errorf("saving: %w", err)
	}
	state, kept := bytes.CutPrefix(saved, []byte(prefix))
	if !kept {
		return errors.New("saving overwrote the buffer that it should append to")
	}
	restored, want := s.build(), r.Estimate()
	if err := restored.UnmarshalBinary(state); err != nil {
		return fmt.Errorf("restoring: %w", err)
	}
	clear(state) // a store reuses its buffers
	r.Estimator = restored
	return sameEstimate(restored.Estimate(), want)
}

// checkFinite: whatever is accepted, the estimate makes sense and the state can be restored.
func checkFinite(s subject) error {
	for _, from := range streams {
		r := s.start()
		for i, next := range s.script(from, shortScript) {
			if err := guard(func() error { return s.survive(r, next) }); err != nil {
				return fmt.Errorf("%s input, step %d: %w", from.name, i, err)
			}
		}
		// Hostile input may stop a search for good; ordinary input may not.
		if r.accepted == 0 || from.name == ordinary.name && r.accepted < shortScript/4 {
			return fmt.Errorf("%s input: only %d of %d steps were accepted", from.name, r.accepted, shortScript)
		}
	}
	return nil
}

func (s subject) survive(r *run, next step) error {
	for _, trial := range r.apply(next).trials {
		if !allFinite(trial.Point) {
			return fmt.Errorf("trial %d is at %v", trial.ID, trial.Point)
		}
	}
	if !next.checkpoint {
		return nil
	}
	if err := inspect(r); err != nil {
		return err
	}
	return s.build().UnmarshalBinary(r.state())
}

func allFinite(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !finite(v) })
}

// checkBounded: the state stops growing. A leak would quadruple it here.
func checkBounded(s subject) error {
	const slack = 64 // bytes, for counters that lengthen
	rising := stream{"rising", func(_ *rand.Rand, i int, _ float64) float64 { return float64(i) / longScript }}
	for _, from := range []stream{ordinary, rising} {
		r, early := s.start(), 0
		for i, next := range s.script(from, 4*longScript) {
			if r.apply(next); !next.checkpoint {
				continue
			}
			if size := len(r.state()); i < longScript {
				early = max(early, size)
			} else if size > 2*early+slack {
				return fmt.Errorf("%s input: the state grew from %d bytes by step %d to %d at step %d", from.name, early, longScript, size, i)
			}
		}
	}
	return nil
}

// checkDamage: a damaged state is an error, or gives an estimator that can be driven.
func checkDamage(s subject) error {
	var sequel []step
	for _, next := range s.script(ordinary, 40) {
		sequel = append(sequel, next)
	}
	r, rng := s.start(), rand.New(rand.NewPCG(1952, 0))
	for i, next := range s.script(ordinary, longScript) {
		if i == 0 || i == 10 || i == 130 || i == longScript-1 {
			for what, state := range damaged(r.state(), rng) {
				if err := guard(func() error { s.drive(state, r.open, sequel); return nil }); err != nil {
					return fmt.Errorf("the state after %d steps, %s: %w", i, what, err)
				}
			}
		}
		r.apply(next)
	}
	return nil
}

// damaged returns copies of a state, by what was done to them. Counts and lengths
// come first in a state and steer the rest, so each of their bits is tried.
func damaged(state []byte, rng *rand.Rand) map[string][]byte {
	const headBits, samples = 48, 100
	copies := map[string][]byte{"emptied": nil}
	for i := range min(headBits+samples, 8*len(state)) {
		bit := i
		if i >= headBits {
			bit = rng.IntN(8 * len(state))
		}
		flipped := slices.Clone(state)
		flipped[bit/8] ^= 1 << (bit % 8)
		copies[fmt.Sprintf("with bit %d flipped", bit)] = flipped
		copies[fmt.Sprintf("cut to %d bytes", bit/8)] = slices.Clone(state[:bit/8])
	}
	return copies
}

// drive uses whatever can be restored from a state. Only a panic is a fault:
// a flipped bit may well leave a valid state with absurd numbers in it.
func (s subject) drive(state []byte, open []estimator.Trial, sequel []step) {
	r := s.start()
	if r.UnmarshalBinary(state) != nil {
		return
	}
	r.open = slices.Clone(open)
	r.Estimate()
	for _, next := range sequel {
		r.apply(next)
	}
	r.Estimate()
	_, _ = r.AppendBinary(nil)
}
