package estimator_test

import (
	"errors"
	"math"
	"testing"

	"github.com/monro/monro/estimator"
)

func TestRefusalsNameTheCause(t *testing.T) {
	for _, tc := range []struct {
		values []float64
		reason error
		want   string
	}{
		{[]float64{1}, estimator.ErrWidth, "wrong number of values: got 1, want 2"},
		{[]float64{1, math.NaN()}, estimator.ErrNotFinite, "NaN is not a finite number"},
		{[]float64{math.Inf(-1), 1}, estimator.ErrNotFinite, "-Inf is not a finite number"},
		{[]float64{10, -11}, estimator.ErrTooLarge, "-11 is too large; want a size of at most 10"},
	} {
		if err := estimator.CheckValues(tc.values, 2, 10); !errors.Is(err, tc.reason) || err.Error() != tc.want {
			t.Errorf("%v gives %v; want %q", tc.values, err, tc.want)
		}
	}
}

func TestWithinChangesOnlyConfigErrors(t *testing.T) {
	err := estimator.Within("a", estimator.Within("b", estimator.Invalid("c", 0, "1")))
	if want := "a.b.c is 0; want 1"; err.Error() != want {
		t.Errorf("the error is %v; want %q", err, want)
	}
	for _, other := range []error{nil, estimator.ErrDiverged} {
		if got := estimator.Within("a", other); !errors.Is(got, other) {
			t.Errorf("%v becomes %v", other, got)
		}
	}
}
