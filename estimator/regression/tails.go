package regression

import (
	"math"

	"github.com/monro/monro/estimator"
)

const (
	missRate = 0.05
	// The step is tailGain / (freedom + tailOffset). The gain is near 1 over the density
	// of log |noise| at its 95% point, which is 0.23 if normal and less if heavier.
	tailGain, tailOffset = 6, 30
	// From minTailFreedom on, Student's 97.5% point is the normal one times 1 + studentExcess/freedom.
	minTailFreedom, studentExcess = 10, 1.3
	// maxTails is the log of a factor of 2.3, all that Chebyshev's inequality can ask for.
	maxTails = 0.83
)

// tails is the log of the factor by which the 95% range of the noise exceeds that
// of normal noise. It is found by Robbins-Monro, from how often a residual falls outside.
type tails float64

// add takes a residual, and the sum of squares and the freedom of those before it.
func (t *tails) add(residual, rss, freedom float64) {
	if freedom < minTailFreedom {
		return
	}
	direction := -missRate
	if math.Abs(residual) > math.Exp(float64(*t))*estimator.Z95*(1+studentExcess/freedom)*math.Sqrt(rss/freedom) {
		direction++
	}
	*t = tails(limit(float64(*t)+direction*tailGain/(freedom+tailOffset), maxTails))
}

// widening is never below 1, as the factor is noisier than the variance.
func (t *tails) widening() float64 { return math.Exp(max(float64(*t), 0)) }
