package quantile

import (
	"math"

	"github.com/monro/monro/estimator/internal/serial"
	"github.com/monro/monro/internal/codec"
)

// firstBlockEnd is the count at which the first anchors are taken.
const firstBlockEnd = 64

// blocks measures correlation in a table without a memory, at each probability.
// A block has sqrt(n) observations, and anchors of its own. The blocks are many, so
// their dependence decides the notice; the interval also needs batches, which are runs of them.
type blocks struct {
	probes []probe
	tally
	// end and batchEnd are the counts that close the present block and batch.
	end, batchEnd uint64
	// origin is the count at which the first batch began.
	origin uint64
}

// A probe weighs the observations of a block that fall at or below an anchor.
type probe struct {
	anchor     anchor
	hits       float64
	dependence serial.Dependence
	// excess and variance are those of the hits in the closed blocks of the present batch.
	excess, variance float64
	batches          serial.Batches
}

func newBlocks(probabilities int) *blocks {
	return &blocks{probes: make([]probe, probabilities), end: firstBlockEnd}
}

func (b *blocks) add(y, weight float64) {
	b.tally.add(weight)
	for i := range b.probes {
		p := &b.probes[i]
		p.hits += weightIf(y <= p.anchor.value, weight)
	}
}

// next closes the present block.
func (b *blocks) next(t *Table) {
	usualSquare, endsBatch := t.squares/float64(t.count), t.count >= b.batchEnd
	for i := range b.probes {
		p := &b.probes[i]
		if p.anchor.share > 0 {
			excess, variance := p.hits-b.weight*p.anchor.share, p.anchor.share*(1-p.anchor.share)*b.variance()*t.tilt(t.knots.probabilities[i])
			p.dependence.Add(excess/math.Sqrt(usualSquare), variance/usualSquare)
			p.excess, p.variance = p.excess+excess, p.variance+variance
		}
		if endsBatch && p.variance > 0 {
			p.batches.Add(p.excess / math.Sqrt(max(p.variance, usualSquare))) // one rare hit is no sign of correlation
			p.excess, p.variance = 0, 0
		}
		p.anchor, p.hits = t.knots.anchor(t.knots.probabilities[i]), 0
	}
	b.tally, b.end = tally{anchorError: 1 / t.worth()}, t.count+serial.BlockLength(t.count)
	if endsBatch {
		b.batchEnd = t.count + (t.count-b.origin)/serial.BatchesPerSeries
	}
}

func (p *probe) inflation() float64 { return p.dependence.Inflation(&p.batches) }

// strongest returns the largest dependence and inflation of any probe.
func (b *blocks) strongest() (dependence, inflation float64) {
	for i := range b.probes {
		p := &b.probes[i]
		dependence, inflation = max(dependence, p.dependence.Ratio()), max(inflation, p.inflation())
	}
	return dependence, inflation
}

// correlated reports whether the blocks of some probe vary too much. Unequal weights
// can do that by chance, so with those the batches must agree.
func (b *blocks) correlated(unequal bool) bool {
	for i := range b.probes {
		if p := &b.probes[i]; p.dependence.Ratio() > serial.MaxDependence && (!unequal || p.batches.Correlated()) {
			return true
		}
	}
	return false
}

func (b *blocks) code(c *codec.Codec, count uint64) {
	b.tally.code(c)
	c.Count(&b.end, &b.batchEnd, &b.origin)
	c.Require(b.origin <= count, "the batches begin in the future")
	for i := range b.probes {
		p := &b.probes[i]
		p.anchor.code(c)
		p.dependence.Code(c)
		c.Between(0, maxTotal, &p.hits)
		c.NonNegative(&p.variance)
		c.Float(&p.excess)
		p.batches.Code(c)
	}
}

// readVersion1 reads a state that has no batches. They begin now.
func (b *blocks) readVersion1(c *codec.Codec, count uint64) {
	var start, hits uint64
	c.Count(&start, &b.end)
	c.Require(start <= count, "the block begins in the future")
	length := float64(count - start)
	b.tally, b.origin = tally{length, length, 1 / float64(max(start, 1))}, count
	for i := range b.probes {
		p := &b.probes[i]
		p.anchor.code(c)
		c.Count(&hits)
		p.hits = float64(hits)
		p.dependence.Code(c)
	}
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
