package readings

import (
	"fmt"
	"math"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/heap"
)

// MaxCodes bounds the codes of a configuration.
const MaxCodes = 64

// Config says which readings are invalid. With the zero value, none is.
type Config struct {
	// Min and Max are the lowest and the highest valid reading. Nil is no bound.
	Min, Max *float64
	// Missing are codes that stand for no reading. Each also matches its rounding to a float32.
	Missing []float64
}

// rules are a [Config] in the form that is quickest to apply.
type rules struct {
	min, max float64
	// codes leaves out those that the bounds catch anyway.
	codes []float64
}

func (c Config) rules() (rules, error) {
	r := rules{min: -math.MaxFloat64, max: math.MaxFloat64}
	if c.Min != nil {
		r.min = *c.Min
	}
	if c.Max != nil {
		r.max = *c.Max
	}
	const wantBound = "a finite number, or leave it out for no bound"
	switch {
	case !finite(r.min):
		return r, estimator.Invalid("readings.min", r.min, wantBound)
	case !finite(r.max):
		return r, estimator.Invalid("readings.max", r.max, wantBound)
	case r.min > r.max:
		return r, estimator.Invalid("readings.min", r.min, fmt.Sprintf("at most readings.max, which is %v", r.max))
	case len(c.Missing) > MaxCodes:
		return r, estimator.Invalid("readings.missing", fmt.Sprint(len(c.Missing), " long"), fmt.Sprintf("at most %d codes", MaxCodes))
	}
	var codes []float64
	for i, code := range c.Missing {
		if !finite(code) {
			return r, estimator.Invalid(fmt.Sprintf("readings.missing[%d]", i), code, "a finite number; NaN and infinities are always refused")
		}
		codes = append(codes, code)
		if rounded := float64(float32(code)); rounded != code && rounded != 0 { // a tiny code must not claim 0
			codes = append(codes, rounded)
		}
	}
	r.codes = slices.Clone(slices.DeleteFunc(codes, func(code float64) bool { return code < r.min || code > r.max }))
	return r, nil
}

// firstInvalid returns the index of the first value that is invalid or not finite, or len(values).
func (r *rules) firstInvalid(values []float64) int {
	for i, v := range values {
		if !(v >= r.min && v <= r.max) || slices.Contains(r.codes, v) {
			return i
		}
	}
	return len(values)
}

// objection says which rule an invalid value breaks.
func (r *rules) objection(v float64) string {
	switch {
	case v < r.min:
		return "below the min of " + spell(r.min)
	case v > r.max:
		return "above the max of " + spell(r.max)
	}
	return "a code for a missing reading"
}

func (r *rules) size() int { return heap.Floats(cap(r.codes)) }

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
