package quantile

import (
	"math"

	"github.com/monro/monro/internal/codec"
)

const (
	// A batch is 1/batchesPerSeries of the series so far, and has that share in the averages.
	batchesPerSeries = 16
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

// batches measures the factor by which correlation inflates the variance of a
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
type batches struct {
	count                   uint64
	previous, square, cross float64
}

func (b *batches) add(score float64) {
	score = min(max(score, -maxBatchScore), maxBatchScore)
	b.count++
	step := 1 / float64(min(b.count, batchesPerSeries))
	b.square += step * (score*score - b.square)
	b.cross += step * (score*b.previous - b.cross)
	b.previous = score
}

// freedom is the number of equally weighted batches that the averages are worth.
func (b *batches) freedom() float64 { return float64(min(b.count, 2*batchesPerSeries)) }

// evidence is by how many standard errors the square exceeds that of independent data.
// Rare hits make the square vary more; events is about how many of the rarer kind were expected.
func (b *batches) evidence(events float64) float64 {
	return (b.square - 1) / math.Sqrt(2/b.freedom()+1/events)
}

// correlated reports whether the square is large, and beyond chance.
func (b *batches) correlated() bool {
	return b.count >= minBatches && b.square > maxDependence && b.evidence(math.Inf(1)) > sureEvidence
}

// inflation is the factor on a variance, widened as Student's t is for the factor's own error.
func (b *batches) inflation(events float64) float64 {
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

func (b *batches) code(c *codec.Codec) {
	c.Count(&b.count)
	c.Within(maxBatchScore, &b.previous)
	c.NonNegative(&b.square)
	c.Float(&b.cross)
}

// A tally sums the weights of the observations that are compared with one anchor.
type tally struct {
	weight, squares float64
	// anchorError is the variance of the anchor's own share, over that of one observation.
	anchorError float64
}

func (t *tally) add(weight float64) {
	t.weight += weight
	t.squares += weight * weight
}

// variance is that of the weight of the hits, for independent data, over that of one hit of weight 1.
func (t *tally) variance() float64 { return t.squares + t.weight*t.weight*t.anchorError }

func (t *tally) code(c *codec.Codec) {
	c.Between(0, maxTotal, &t.weight)
	c.NonNegative(&t.squares)
	c.Between(0, 1, &t.anchorError)
}

// weightIf compiles to no branch.
func weightIf(holds bool, weight float64) float64 {
	return math.Float64frombits(math.Float64bits(weight) & -uint64(indicator(holds)))
}
