// Package estimatortest checks the promises that every estimator makes, through
// the interfaces of package estimator alone.
package estimatortest

import (
	"fmt"
	"runtime/debug"
	"testing"

	"github.com/monro/monro/estimator"
)

// Conform runs one subtest per promise. Each call of build must return a new,
// empty [estimator.Observer] or [estimator.Experiment] of the same configuration.
//
// The inputs are seeded, so a failure repeats. An estimator may refuse some of
// them, but not most. Any warm-up that grows its state must be over within
// 4,000 observations.
func Conform(t *testing.T, build func() estimator.Estimator) {
	t.Helper()
	s, err := examine(build)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range checks {
		t.Run(c.name, func(t *testing.T) {
			if err := guard(func() error { return c.run(s) }); err != nil {
				t.Error(err)
			}
		})
	}
}

// CheckSize runs just the check of [estimator.Estimator.Size], for a configuration too large for the rest.
func CheckSize(t *testing.T, build func() estimator.Estimator) {
	t.Helper()
	s, err := examine(build)
	if err == nil {
		err = checkSize(s)
	}
	if err != nil {
		t.Error(err)
	}
}

var checks = []struct {
	name string
	run  func(subject) error
}{
	{"empty", checkEmpty},
	{"resume", checkResume},
	{"batches", checkBatches},
	{"splits", checkSplits},
	{"refusal", checkRefusal},
	{"inputs", checkInputs},
	{"reading", checkReading},
	{"finite", checkFinite},
	{"bounded", checkBounded},
	{"size", checkSize},
	{"trials", checkTrials},
	{"damage", checkDamage},
}

// guard turns a panic into an error, so that the report can name the input.
func guard(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return f()
}
