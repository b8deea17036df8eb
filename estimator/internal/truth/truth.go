// Package truth helps tests compare estimators with known answers.
package truth

import (
	"errors"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/monro/monro/estimator"
)

// Rand is seeded by the test's name and by the variable ESTIMATOR_SEED, which
// may be set to anything to see that a result does not rest on luck.
func Rand(t testing.TB) *rand.Rand {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(t.Name() + os.Getenv("ESTIMATOR_SEED")))
	return rand.New(rand.NewPCG(hash.Sum64(), 1951))
}

// Slow skips a long simulation under -short.
func Slow(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("a long simulation")
	}
}

// AR returns a stationary first-order autoregression whose values are standard normal.
func AR(rng *rand.Rand, coefficient float64) func() float64 {
	x, scale := rng.NormFloat64(), math.Sqrt(1-coefficient*coefficient)
	return func() float64 {
		x = coefficient*x + scale*rng.NormFloat64()
		return x
	}
}

// Draw returns the next n values.
func Draw(n int, next func() float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = next()
	}
	return values
}

// Must returns what a call that should not fail has made.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Feed observes the values, a width at a time, and returns the estimate after them.
func Feed(t testing.TB, o estimator.Observer, values ...float64) estimator.Estimate {
	t.Helper()
	for width := o.Width(); len(values) > 0; values = values[width:] {
		if err := o.Observe(values[:width], estimator.Time{}); err != nil {
			t.Fatal(err)
		}
	}
	return o.Estimate()
}

// A Rate is how often something happens.
type Rate struct{ hits, tries int }

// Add counts one try.
func (r *Rate) Add(hit bool) {
	if r.tries++; hit {
		r.hits++
	}
}

// Value is the share of hits: NaN, which no check passes, if nothing was tried.
func (r Rate) Value() float64 { return float64(r.hits) / float64(r.tries) }

// Margin is four standard errors of the value, if the tries are independent and hit with probability p.
func (r Rate) Margin(p float64) float64 { return 4 * math.Sqrt(p*(1-p)/float64(r.tries)) }

// Between logs a measured figure, and fails unless it is in range.
func Between(t testing.TB, what string, got, lo, hi float64) {
	t.Helper()
	if got >= lo && got <= hi {
		t.Logf("%s: %.4g", what, got)
	} else {
		t.Errorf("%s is %.6g; want %.6g to %.6g", what, got, lo, hi)
	}
}

// Near fails unless got is within tolerance of want.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v; want %v within %.3g", what, got, want, tolerance)
	}
}

// Refused fails unless err is an [estimator.ConfigError] with this text.
func Refused(t testing.TB, err error, want string) {
	t.Helper()
	if _, ok := errors.AsType[*estimator.ConfigError](err); !ok || err.Error() != want {
		t.Errorf("the error is %v; want the configuration error %q", err, want)
	}
}
