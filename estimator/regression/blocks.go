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
		b.open()
	}
	b.n++
	sums := b.block(b.count() - 1)
	for i, z := range row[:b.p] {
		floats.AddScaled(sums[:len(row)-i], z, row[i:])
		sums = sums[len(row)-i:]
	}
}

func (b *blocks) open() {
	if b.count() == maxBlocks {
		for k := range maxBlocks / 2 {
			floats.AddTo(b.block(k), b.block(2*k), b.block(2*k+1))
		}
		b.sums = b.sums[:len(b.sums)/2]
		b.length *= 2
	}
	b.sums = heap.Grow(b.sums, b.size(), maxBlocks*b.size())[:len(b.sums)+b.size()]
	clear(b.block(b.count() - 1))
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
