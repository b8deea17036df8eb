package forecast

import (
	"math"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// blendMemory is about how many outcomes the shares are fitted to.
	blendMemory = 1500
	// Before any, the fit has fittedShare and the level the rest, with sharePrecision as 1 over a share's variance.
	fittedShare    = 0.4
	sharePrecision = 6
)

// candidates are forecasts, as differences from the level.
type candidates [candidateCount]float64

const (
	stayAtLevel = iota
	asFitted
	// The signal returns to a recent mean.
	toQuickMean
	toShortMean
	// It goes on at the slope between those means, as in the double smoothing of Brown (1963).
	alongTrend
	// It returns to a curve, or moves as that does, or returns to the daily one with the offset of the last hours.
	toDaily
	alongDaily
	toWeekly
	alongWeekly
	toDailyWithOffset

	candidateCount
)

var priorShares = candidates{stayAtLevel: 1 - fittedShare, asFitted: fittedShare}

// A blend mixes a regression's forecast with plain ones that need no fitting, in the shares that would
// have had the least squared error. Shares are at least 0 and add up to 1 (the stacking of Breiman 1996),
// so a few outcomes settle them, where a regression far ahead needs weeks. After each outcome it takes
// one round of exact steps, each of which moves share between two candidates.
type blend struct {
	shares                                  candidates
	products                                [candidateCount]candidates
	moments                                 candidates
	squaredTargets, squaredErrors, outcomes float64
	// laggedErrors sums each weighted error times the one before, which was lastError.
	laggedErrors, lastError float64
}

func (b *blend) predict(x *candidates) float64 { return dot(b.shares[:], x[:]) }

func (b *blend) learn(x *candidates, target, weight, overlap float64) {
	const keep = 1 - 1.0/blendMemory
	fade(b.moments[:], keep)
	for i, v := range x {
		fade(b.products[i][:], keep)
		for j, other := range x {
			b.products[i][j] += weight * v * other
		}
		b.moments[i] += weight * v * target
	}
	b.squaredTargets = running.Flush(keep*b.squaredTargets + weight*target*target)
	miss := math.Sqrt(weight) * (target - b.predict(x))
	b.squaredErrors, b.outcomes = running.Flush(keep*b.squaredErrors+miss*miss), keep*b.outcomes+1
	b.laggedErrors, b.lastError = running.Flush(keep*b.laggedErrors+miss*b.lastError), miss
	b.descend(sharePrecision * persistence(b.laggedErrors, b.squaredErrors, overlap) * b.leastErrors() / b.outcomes)
}

// leastErrors is the squared errors of the blend, or of one candidate alone if those are less. The blend's own
// would keep it from ever trusting a candidate that is exact.
func (b *blend) leastErrors() float64 {
	least := b.squaredErrors
	for i, moment := range b.moments {
		least = min(least, b.squaredTargets-2*moment+b.products[i][i])
	}
	return max(least, 0)
}

func (b *blend) descend(ridge float64) {
	pull := func(i int) float64 {
		return b.moments[i] - dot(b.products[i][:], b.shares[:]) + ridge*(priorShares[i]-b.shares[i])
	}
	for i := range candidateCount {
		for j := range i {
			curvature := b.products[i][i] + b.products[j][j] - 2*b.products[i][j] + 2*ridge
			if curvature > 0 && b.shares[i]+b.shares[j] > 0 {
				step := clamp((pull(i)-pull(j))/curvature, -b.shares[i], b.shares[j])
				b.shares[i], b.shares[j] = b.shares[i]+step, b.shares[j]-step
			}
		}
	}
}

func (b *blend) code(c *codec.Codec) {
	const rounding = 1.01
	c.AllBetween(0, rounding, b.shares[:])
	for i := range b.products {
		c.AllWithin(maxSquare, b.products[i][:])
	}
	c.AllWithin(maxSquare, b.moments[:])
	c.Between(0, maxSquare, &b.squaredTargets, &b.squaredErrors, &b.outcomes)
	c.Within(maxSquare, &b.laggedErrors)
	c.Within(maxSize, &b.lastError)
}
