// Package serial measures the factor by which serial correlation inflates the variance of a share, in constant space.
package serial

import (
	"math"

	"github.com/monro/monro/internal/codec"
)

const (
	// dependencePrior pulls the ratio towards 1 while the blocks are few.
	dependencePrior = 20
	// MaxDependence is the ratio above which the data count as correlated.
	MaxDependence = 2

	// BatchesPerSeries says that a batch is 1/16 of the series so far, and has that share in the averages.
	BatchesPerSeries = 16
	// minBatches are needed to say anything.
	minBatches = 4
	// maxCorrelation keeps the widening finite when the series drifts.
	maxCorrelation = 0.95
	// The widening sets in between these standard errors of evidence, so that independent data seldom pay for it.
	someEvidence, fullEvidence = 1, 2.5
	// sureEvidence, in standard errors, is needed for a notice.
	sureEvidence = 4
	// maxBatchScore is more than a batch of any length can reach, unless its weights are wildly unequal.
	maxBatchScore = 1e9
)

// Dependence compares how much the counts in blocks of sqrt(n) observations vary
// with how much they would vary if the observations were independent. The ratio
// is the factor by which correlation inflates a quantile's variance, as long as
// the correlation is over within a block.
type Dependence struct {
	observed, expected float64
}

// Add takes a block's deviation from its expected count, and the variance that independent data would give it.
func (d *Dependence) Add(deviation, variance float64) {
	d.observed += deviation * deviation
	d.expected += variance
}

// Ratio is near 1 for independent data.
func (d *Dependence) Ratio() float64 {
	return (d.observed + dependencePrior) / (d.expected + dependencePrior)
}

// Inflation is the larger of the ratio and what batches of the same blocks show.
func (d *Dependence) Inflation(b *Batches) float64 { return max(d.Ratio(), b.Inflation(d.expected)) }

// Code saves or restores the sums.
func (d *Dependence) Code(c *codec.Codec) {
	c.NonNegative(&d.observed, &d.expected)
}

// BlockLength is that of a block which begins after n observations.
func BlockLength(n uint64) uint64 { return uint64(math.Ceil(math.Sqrt(float64(n)))) }

// Batches measures the factor by which correlation inflates the variance of a
// share, by batch means in constant space. A batch's score z is its excess of
// hits, in the standard deviations that independent data would have:
//
//	square += a (z² - square),    cross += a (z z' - cross),    a = max(1/k, 1/16),
//
// where z' is the score before. Batches grow with the series, so this step weighs
// each by its length. The correlation r = cross/square that is left between
// neighbours is taken for a first-order autoregression, as in von Neumann (1941):
// the factor is square (1+r)/(1-r). It holds for a stationary series that is many
// times longer than its correlation lasts.
type Batches struct {
	count                   uint64
	previous, square, cross float64
}

// Add takes the score of the next batch.
func (b *Batches) Add(score float64) {
	score = min(max(score, -maxBatchScore), maxBatchScore)
	b.count++
	step := 1 / float64(min(b.count, BatchesPerSeries))
	b.square += step * (score*score - b.square)
	b.cross += step * (score*b.previous - b.cross)
	b.previous = score
}

// Square is the mean squared score, which is near 1 for independent data.
func (b *Batches) Square() float64 { return b.square }

// freedom is the number of equally weighted batches that the averages are worth.
func (b *Batches) freedom() float64 { return float64(min(b.count, 2*BatchesPerSeries)) }

// evidence is by how many standard errors the square exceeds that of independent data.
// Rare hits make the square vary more; events is about how many of the rarer kind were expected.
func (b *Batches) evidence(events float64) float64 {
	return (b.square - 1) / math.Sqrt(2/b.freedom()+1/events)
}

// Correlated reports whether the square is large, and beyond chance.
func (b *Batches) Correlated() bool {
	return b.count >= minBatches && b.square > MaxDependence && b.evidence(math.Inf(1)) > sureEvidence
}

// Inflation is the factor on a variance, widened as Student's t is for the factor's own error.
func (b *Batches) Inflation(events float64) float64 {
	trust := min((b.evidence(events)-someEvidence)/(fullEvidence-someEvidence), 1)
	if b.count < minBatches || trust <= 0 {
		return 1
	}
	r := min(max(b.cross/b.square+1/b.freedom(), 0), maxCorrelation) // a sample's correlation is low by about 1/k
	widening := (1 + r) / (1 - r)
	t := studentOverNormal(b.freedom() / widening)
	return 1 + trust*(b.square*widening*t*t-1)
}

// studentOverNormal is Student's 97.5% point over the normal one, by Fisher's
// series. It is within 4% from two degrees of freedom on, and far quicker.
func studentOverNormal(freedom float64) float64 {
	x := 1 / max(freedom, 1)
	return 1 + x*(1.210+x*(1.440+x*1.304))
}

// Code saves or restores the averages.
func (b *Batches) Code(c *codec.Codec) {
	c.Count(&b.count)
	c.Within(maxBatchScore, &b.previous)
	c.NonNegative(&b.square)
	c.Float(&b.cross)
}
