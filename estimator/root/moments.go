package root

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

// moments are the count, means and covariances of a series of vectors, by
// Welford's recursion. They are means and not sums, so no count overflows them.
type moments struct {
	n    float64
	mean []float64
	// products is the lower triangle, row by row, with the divisor n.
	products []float64
}

func newMoments(width int) moments {
	return moments{mean: make([]float64, width), products: make([]float64, width*(width+1)/2)}
}

func (m *moments) add(v ...float64) { m.merge(moments{n: 1, mean: v}) }

// merge takes in another series (Chan, Golub and LeVeque 1979).
func (m *moments) merge(other moments) {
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

func (m *moments) reset() {
	m.n = 0
	clear(m.mean)
	clear(m.products)
}

func (m *moments) covariance(i, j int) float64 {
	i, j = max(i, j), min(i, j)
	return m.products[i*(i+1)/2+j]
}

func (m *moments) code(c *codec.Codec) {
	c.Between(0, codec.MaxCount, &m.n)
	c.AllWithin(4*estimator.MaxMagnitude, m.mean) // a result less its target, with room for rounding
	c.Floats(m.products)
}

func pool(parts ...moments) moments {
	all := newMoments(len(parts[0].mean))
	for _, part := range parts {
		all.merge(part)
	}
	return all
}

// A line is a least-squares fit of y on x.
type line struct {
	slope, standardError float64
	// variance is that of the residuals.
	variance float64
}

// fit finds the slope that several series of (x, y), equally long, have in
// common. With too little to go on, its standard error is infinite.
func fit(series ...moments) line {
	var xx, xy, yy, freedom float64
	for _, m := range series {
		xx, xy, yy, freedom = xx+m.covariance(0, 0), xy+m.covariance(0, 1), yy+m.covariance(1, 1), freedom+m.n-2
	}
	slope, n := xy/xx, series[0].n
	if n < 4 || !(math.Abs(slope) <= math.MaxFloat64) {
		return line{standardError: math.Inf(1)}
	}
	left := max(yy-slope*xy, 0) / freedom
	return line{slope: slope, standardError: math.Sqrt(left) / math.Sqrt(xx), variance: left * n}
}

// rises reports a slope that is plainly above 0.
func (l line) rises() bool { return l.slope > 2*l.standardError }

// firstBlock is the length of a window's first block, per parameter.
const firstBlock = 8

// A window holds the moments of (point, result) over all but the first 1/16 to
// 1/8 of a series: the three latest of blocks that double in length, and the open one.
type window struct {
	blocks [4]moments // the open one last
	count  uint64
}

func newWindow(parameters int) (w window) {
	for i := range w.blocks {
		w.blocks[i] = newMoments(2 * parameters)
	}
	return w
}

func (w *window) open() *moments { return &w.blocks[len(w.blocks)-1] }

func (w *window) add(v ...float64) {
	w.open().add(v...)
	w.count++
}

// closeIfFull starts a new block if it is time to, and reports whether it was.
func (w *window) closeIfFull() bool {
	unit := uint64(firstBlock * len(w.open().mean) / 2)
	if units := w.count / unit; w.count%unit != 0 || units&(units-1) != 0 {
		return false
	}
	oldest := w.blocks[0]
	copy(w.blocks[:], w.blocks[1:])
	oldest.reset()
	*w.open() = oldest
	return true
}

func (w *window) all() moments { return pool(w.blocks[:]...) }

func (w *window) code(c *codec.Codec) {
	c.Count(&w.count)
	for i := range w.blocks {
		w.blocks[i].code(c)
	}
}
