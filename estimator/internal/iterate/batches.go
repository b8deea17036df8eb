package iterate

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// maxBatches is reached and then halved, so a long series has 32 to 63 batches.
	maxBatches = 64
	// minBatchesForCorrelation is the fewest whose serial correlation means anything.
	minBatchesForCorrelation = 8
	// maxCorrelation keeps the widening finite when the series drifts.
	maxCorrelation = 0.95
	// maxSum is more than any count of accepted values adds up to.
	maxSum = estimator.MaxMagnitude * math.MaxUint64
)

// batches summarises a vector series by the sums of its consecutive, equally
// long stretches. When they are too many, neighbours merge and the length doubles.
type batches struct {
	width  int
	n      uint64
	length uint64
	closed []float64 // one row of sums per full batch
	open   []float64 // the sums of the n % length latest values
}

func newBatches(width int) batches {
	return batches{width: width, length: 1, open: make([]float64, width)}
}

func (b *batches) count() int { return len(b.closed) / b.width }

func (b *batches) add(x []float64) {
	for i, v := range x {
		b.open[i] += v
	}
	b.advance(1)
}

// room is how many more values the open batch takes. The length is a power of two.
func (b *batches) room() uint64 { return b.length - b.n&(b.length-1) }

// advance counts n values that have been added to the open batch.
func (b *batches) advance(n uint64) {
	if b.n += n; b.room() == b.length {
		b.closeBatch()
	}
}

func (b *batches) closeBatch() {
	b.closed = append(heap.Grow(b.closed, b.width, maxBatches*b.width), b.open...)
	clear(b.open)
	if b.count() < maxBatches {
		return
	}
	row := func(k int) []float64 { return b.closed[k*b.width : (k+1)*b.width] }
	for k := range maxBatches / 2 {
		floats.AddTo(row(k), row(2*k), row(2*k+1))
	}
	b.closed = b.closed[:len(b.closed)/2]
	b.length *= 2
}

// suffix returns the first batch of the latest share of the series, and how
// many values that batch and all later ones hold.
func (b *batches) suffix(share float64) (first int, n uint64) {
	first = min(int((1-share)*float64(b.n)/float64(b.length)+0.5), b.count()-1)
	return first, b.n - uint64(first)*b.length
}

// sum adds up coordinate i from the given batch on.
func (b *batches) sum(i, first int) float64 {
	total := b.open[i]
	for k := first; k < b.count(); k++ {
		total += b.closed[k*b.width+i]
	}
	return total
}

// spread describes the noise in one coordinate.
type spread struct {
	// scale is the half-width of the 95% interval for a mean of n values, times sqrt(n).
	scale float64
	// score is the serial correlation of the batch means, in standard errors.
	score float64
}

// spread applies the method of batch means to coordinate i, from the given batch on.
//
// If the k batch means, of length L, are near independent and normal, then L
// times their variance estimates the series' long-run variance, with k-1 degrees
// of freedom. What correlation r is left between neighbours is treated as first
// order autoregression: the variance grows by (1+r)/(1-r), and the degrees of
// freedom shrink by as much. r is von Neumann's (1941) ratio. This holds for a
// stationary series that is many times longer than its correlation lasts.
func (b *batches) spread(i, first int) spread {
	means := make([]float64, b.count()-first)
	k := float64(len(means))
	if k < 2 {
		return spread{scale: math.Inf(1)}
	}
	for j := range means {
		means[j] = (b.closed[(first+j)*b.width+i] - b.closed[first*b.width+i]) / float64(b.length)
	}
	floats.AddConst(-floats.Sum(means)/k, means)
	norm := floats.Norm(means, 2) // scaled, so neither 1e150 nor 1e-200 is lost in a square
	if norm == 0 {
		return spread{}
	}
	var r, score float64
	if k >= minBatchesForCorrelation {
		steps := floats.Distance(means[1:], means[:len(means)-1], 2) / norm
		r = 1 - steps*steps/2
		score = r * math.Sqrt((k*k-1)/(k-2))
		r = min(max(r, 0), maxCorrelation)
	}
	widening := (1 + r) / (1 - r)
	sd := norm * math.Sqrt(widening*float64(b.length)/(k-1))
	return spread{scale: StudentT95((k-1)/widening) * sd, score: score}
}

// StudentT95 is the 97.5% point of Student's t, with at least one degree of freedom.
func StudentT95(freedom float64) float64 {
	return distuv.StudentsT{Sigma: 1, Nu: max(freedom, 1)}.Quantile(0.975)
}

func (b *batches) code(c *codec.Codec) {
	c.Count(&b.n)
	if c.Reading() {
		for b.length = 1; b.n/b.length >= maxBatches; {
			b.length *= 2
		}
		b.closed = make([]float64, int(b.n/b.length)*b.width)
	}
	c.AllWithin(maxSum, b.closed, b.open)
}
