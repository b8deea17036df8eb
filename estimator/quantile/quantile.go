// Package quantile estimates quantiles of a stream, with no gain to tune.
//
// The p-quantile is the smallest x with F(x) >= p. [Table] is the method for
// all data. [Compact] is smaller, but right only on smooth, independent data.
package quantile

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/monro/monro/estimator"
)

const (
	// MaxProbabilities bounds the probabilities of a configuration or a query.
	MaxProbabilities = 64
	// MaxMagnitude is the largest value accepted: differences must stay finite.
	MaxMagnitude = 1e300

	stateVersion = 2
	// rankSlack keeps a product such as 100 * 0.7 from rounding up to the next rank.
	rankSlack = 1e-9
	// maxFastStep caps both the step after a change and that of the change detector.
	maxFastStep = 0.1
)

var defaultProbabilities = []float64{0.5, 0.9, 0.99}

// Config describes either method. The zero value is the median, the 90th and
// the 99th percentile of everything seen.
type Config struct {
	// Probabilities lie strictly between 0 and 1, in any order.
	Probabilities []float64
	// Memory makes the estimate follow about this many recent observations. Its
	// step, 2/(Memory+1), has the variance and the lag of such a window.
	Memory int
	// MemoryDuration is a memory in time, in place of Memory. Observations fade by
	// their age, with the variance and the lag of a window of this length. Only [Table] has it.
	MemoryDuration time.Duration
	// FixedMemory keeps the whole memory after a change, instead of forgetting faster. Held values always do.
	FixedMemory bool
	// Held weighs each value by how long it stood until the next. Only [Table] has it.
	Held bool
}

// checked returns the configuration with its defaults, sharing nothing with the caller.
func (c Config) checked() (Config, error) {
	if err := checkProbabilities(c.Probabilities); err != nil {
		return c, err
	}
	switch {
	case c.Memory < 0 || c.Memory == 1:
		return c, estimator.Invalid("memory", c.Memory, "2 or more observations, such as 200")
	case c.MemoryDuration < 0:
		return c, estimator.Invalid("memory_duration", c.MemoryDuration, "a time above 0, such as 300s")
	case c.MemoryDuration > 0 && c.Memory > 0:
		return c, estimator.Invalid("memory_duration", c.MemoryDuration, "either it or memory, not both")
	case c.FixedMemory && c.Memory == 0 && c.MemoryDuration == 0:
		return c, estimator.Invalid("memory", nil, "a memory to go with fixed_memory, such as 200")
	}
	if len(c.Probabilities) == 0 || slices.Equal(c.Probabilities, defaultProbabilities) {
		c.Probabilities = defaultProbabilities
	} else {
		c.Probabilities = slices.Clone(c.Probabilities)
	}
	return c, nil
}

func (c Config) step() float64 { return 2 / (float64(c.Memory) + 1) }

func checkProbabilities(probabilities []float64) error {
	if len(probabilities) > MaxProbabilities {
		return estimator.Invalid("probabilities", fmt.Sprint(len(probabilities), " long"), fmt.Sprint("at most ", MaxProbabilities))
	}
	for i, p := range probabilities {
		want := ""
		switch {
		case p > 1 && p < 100:
			want = fmt.Sprintf("a value between 0 and 1, such as %.10g", p/100)
		case !(p > 0 && p < 1):
			want = "a value between 0 and 1, such as 0.95"
		case slices.Contains(probabilities[:i], p):
			want = "each probability once"
		default:
			continue
		}
		return estimator.Invalid(fmt.Sprintf("probabilities[%d]", i), p, want)
	}
	return nil
}

// labelled returns an estimate with one empty component per probability.
func labelled(count uint64, probabilities []float64) estimator.Estimate {
	e := estimator.Estimate{Count: count, Components: make([]estimator.Component, len(probabilities))}
	for i, p := range probabilities {
		e.Components[i].Label = label(p)
	}
	return e
}

// usualLabels spare a query the formatting of the usual probabilities.
var usualLabels = [...]struct {
	p     float64
	label string
}{{0.5, "0.5"}, {0.9, "0.9"}, {0.95, "0.95"}, {0.99, "0.99"}, {0.999, "0.999"}}

func label(p float64) string {
	for _, usual := range usualLabels {
		if usual.p == p {
			return usual.label
		}
	}
	return strconv.FormatFloat(p, 'f', -1, 64)
}

// rank is the place, from 1, of the exact p-quantile among n sorted values.
func rank(n uint64, p float64) uint64 { return uint64(max(1, math.Ceil(float64(n)*p-rankSlack))) }

// rankMargin is the 95% half-width of an empirical distribution function at p:
// the normal approximation to the binomial, with a continuity correction.
func rankMargin(p, n, dependence float64) float64 {
	return estimator.Z95*math.Sqrt(max(1, dependence)*p*(1-p)/n) + 0.5/n
}

// indicator compiles to no branch.
func indicator(holds bool) (n int) {
	if holds {
		n = 1
	}
	return n
}
