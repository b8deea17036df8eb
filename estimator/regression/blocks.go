package regression

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// maxBlocks is reached and then halved, so a long series has 17 to 32 blocks.
const maxBlocks = 32

// blocks holds the sums of z zᵀ and z y over consecutive stretches of rows, for the
// cluster-robust covariance of Liang and Zeger (1986). That holds whatever the
// variance of each row, and under correlation that is short beside a block.
type blocks struct {
	p int
	// n rows have been added, length to a block.
	n, length uint64
	// sums has, for each block, the upper triangle of z (z, y)ᵀ by rows.
	sums []float64
}

func (b *blocks) size() int { return b.p * (b.p + 3) / 2 }

func (b *blocks) block(k int) []float64 { return b.sums[k*b.size() : (k+1)*b.size()] }

func (b *blocks) count() int { return len(b.sums) / b.size() }

func (b *blocks) add(row []float64) {
	if b.n%b.length == 0 {
		b.sums, b.length = openStretch(b.sums, b.length, b.size(), maxBlocks)
	}
	b.n++
	sums := b.block(b.count() - 1)
	for i, z := range row[:b.p] {
		floats.AddScaled(sums[:len(row)-i], z, row[i:])
		sums = sums[len(row)-i:]
	}
}

// openStretch appends a row of zeros to sums, which has a row for each stretch of a series.
// If there are already the most, neighbours first merge and their length doubles.
func openStretch(sums []float64, length uint64, width, most int) ([]float64, uint64) {
	row := func(k int) []float64 { return sums[k*width : (k+1)*width] }
	if len(sums) == most*width {
		for k := range most / 2 {
			floats.AddTo(row(k), row(2*k), row(2*k+1))
		}
		sums, length = sums[:len(sums)/2], 2*length
	}
	sums = heap.Grow(sums, width, most*width)[:len(sums)+width]
	clear(sums[len(sums)-width:])
	return sums, length
}

// scores returns each block's sum of z times the residual from the coefficients.
func (b *blocks) scores(coefficients []float64) [][]float64 {
	scores := slices.Collect(slices.Chunk(make([]float64, b.count()*b.p), b.p))
	for k, score := range scores {
		sums := b.block(k)
		for i, coefficient := range coefficients {
			products := sums[:b.p-i]
			score[i] += sums[b.p-i] - floats.Dot(products, coefficients[i:])
			floats.AddScaled(score[i+1:], -coefficient, products[1:])
			sums = sums[b.p-i+1:]
		}
	}
	return scores
}

func (b *blocks) code(c *codec.Codec) {
	c.Count(&b.n)
	if c.Reading() && b.n > 0 {
		for b.length = 1; (b.n-1)/b.length >= maxBlocks; {
			b.length *= 2
		}
		b.sums = make([]float64, int((b.n-1)/b.length+1)*b.size())
	}
	c.Floats(b.sums)
}
