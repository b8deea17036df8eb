package quantile

import (
	"math"

	"github.com/monro/monro/internal/codec"
)

const (
	// dependencePrior pulls the ratio towards 1 while the blocks are few.
	dependencePrior = 20
	// maxDependence is the ratio above which the data count as correlated.
	maxDependence = 2
)

// dependence compares how much the counts in blocks of sqrt(n) observations vary
// with how much they would vary if the observations were independent. The ratio
// is the factor by which correlation inflates a quantile's variance, as long as
// the correlation is over within a block.
type dependence struct {
	observed, expected float64
}

func (d *dependence) add(deviation, variance float64) {
	d.observed += deviation * deviation
	d.expected += variance
}

func (d *dependence) ratio() float64 {
	return (d.observed + dependencePrior) / (d.expected + dependencePrior)
}

func (d *dependence) code(c *codec.Codec) {
	c.NonNegative(&d.observed, &d.expected)
}

func blockLength(n uint64) uint64 { return uint64(math.Ceil(math.Sqrt(float64(n)))) }
