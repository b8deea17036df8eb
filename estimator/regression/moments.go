package regression

import (
	"math"

	"github.com/monro/monro/estimator/internal/leastsquares"
	"github.com/monro/monro/internal/codec"
)

// moments is the running mean and spread of each column (Welford 1962).
type moments struct {
	n             uint64
	mean, squares []float64
}

func newMoments(width int) moments {
	return moments{mean: make([]float64, width), squares: make([]float64, width)}
}

func (m *moments) add(row []float64) {
	m.n++
	share := 1 / float64(m.n)
	for j, v := range row {
		d := leastsquares.Difference(v, m.mean[j])
		m.mean[j] += share * d
		m.squares[j] += (1 - share) * d * d
	}
}

// sd is 0 for a column that varies by no more than rounding.
func (m *moments) sd(j int) float64 {
	if sd := math.Sqrt(m.squares[j] / float64(m.n)); sd > leastsquares.Rounding*math.Abs(m.mean[j]) {
		return sd
	}
	return 0
}

func (m *moments) code(c *codec.Codec) {
	c.Count(&m.n)
	c.AllWithin(2*MaxMagnitude, m.mean)
	c.AllBetween(0, maxSquares, m.squares)
}
