// Package covariance keeps the means and covariances of a series of vectors, whole or without its start.
package covariance

import (
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// Moments are the count, means and covariances of a series of vectors, by
// Welford's recursion. They are means and not sums, so no count overflows them.
type Moments struct {
	n    float64
	mean []float64
	// products is the lower triangle, row by row, with the divisor n.
	products []float64
}

// NewMoments takes the length of a vector.
func NewMoments(width int) Moments {
	return Moments{mean: make([]float64, width), products: make([]float64, width*(width+1)/2)}
}

// Add takes the next vector.
func (m *Moments) Add(v ...float64) { m.Merge(Moments{n: 1, mean: v}) }

// Merge takes in another series (Chan, Golub and LeVeque 1979).
func (m *Moments) Merge(other Moments) {
	if other.n <= 0 {
		return
	}
	m.n += other.n
	share, k := other.n/m.n, 0
	for i, mean := range m.mean {
		gap := share * (other.mean[i] - mean)
		for j := range i + 1 {
			m.products[k] = (1 - share) * (m.products[k] + gap*(other.mean[j]-m.mean[j]))
			if other.products != nil {
				m.products[k] += share * other.products[k]
			}
			k++
		}
	}
	for i, mean := range m.mean {
		m.mean[i] += share * (other.mean[i] - mean)
	}
}

// Reset forgets the series.
func (m *Moments) Reset() {
	m.n = 0
	clear(m.mean)
	clear(m.products)
}

// Fade scales the weight of all vectors so far.
func (m *Moments) Fade(factor float64) { m.n *= factor }

// Count is the number of vectors, less what has faded.
func (m *Moments) Count() float64 { return m.n }

// Mean is the mean vector, which the caller must not change.
func (m *Moments) Mean() []float64 { return m.mean }

// At is the covariance of two coordinates, with the divisor Count.
func (m *Moments) At(i, j int) float64 {
	i, j = max(i, j), min(i, j)
	return m.products[i*(i+1)/2+j]
}

// MomentsSize is the bytes that moments of a width hold on the heap.
func MomentsSize(width int) int { return heap.Floats(width) + heap.Floats(width*(width+1)/2) }

// Code saves or restores moments of a known width.
func (m *Moments) Code(c *codec.Codec) {
	c.Between(0, codec.MaxCount, &m.n)
	c.AllWithin(4*estimator.MaxMagnitude, m.mean) // a result less its target, with room for rounding
	c.Floats(m.products)
}

// Pool returns the moments of several series together.
func Pool(parts ...Moments) Moments {
	all := NewMoments(len(parts[0].mean))
	for _, part := range parts {
		all.Merge(part)
	}
	return all
}

// FirstBlock is the length of a window's first block, per parameter.
const FirstBlock = 8

// A Window holds the moments of (point, result) over all but the first 1/16 to
// 1/8 of a series: the three latest of blocks that double in length, and the open one.
type Window struct {
	blocks [4]Moments // the open one last
	count  uint64
}

// NewWindow takes the length of a point, which is also that of a result.
func NewWindow(parameters int) (w Window) {
	for i := range w.blocks {
		w.blocks[i] = NewMoments(2 * parameters)
	}
	return w
}

// Open is the block that is being filled.
func (w *Window) Open() *Moments { return &w.blocks[len(w.blocks)-1] }

// Add takes a point, followed by its result.
func (w *Window) Add(v ...float64) {
	w.Open().Add(v...)
	w.count++
}

// CloseIfFull starts a new block if it is time to, and reports whether it was.
func (w *Window) CloseIfFull() bool {
	unit := uint64(FirstBlock * len(w.Open().mean) / 2)
	if units := w.count / unit; w.count%unit != 0 || units&(units-1) != 0 {
		return false
	}
	oldest := w.blocks[0]
	copy(w.blocks[:], w.blocks[1:])
	oldest.Reset()
	*w.Open() = oldest
	return true
}

// Count is the number of points ever added.
func (w *Window) Count() uint64 { return w.count }

// LatestClosed pools the two latest full blocks.
func (w *Window) LatestClosed() Moments { return Pool(w.blocks[1:3]...) }

// All pools the blocks.
func (w *Window) All() Moments { return Pool(w.blocks[:]...) }

// WindowSize is the bytes that a window holds on the heap.
func WindowSize(parameters int) int { return len(Window{}.blocks) * MomentsSize(2*parameters) }

// Code saves or restores a window of a known width.
func (w *Window) Code(c *codec.Codec) {
	c.Count(&w.count)
	for i := range w.blocks {
		w.blocks[i].Code(c)
	}
}
