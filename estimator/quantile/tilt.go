package quantile

import (
	"github.com/monro/monro/estimator/internal/scan"
	"github.com/monro/monro/internal/codec"
)

var tiltShares = [...]float64{0, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 1}

// A tilt knows on which side of each share the long holds lie. If a part B of the
// squared weights belongs to values below the p-quantile, then its share has
//
//	((1-p)² B + p² (1-B)) / (p (1-p))
//
// times the variance that the effective count suggests. That is 1 if B = p, and
// more for a tail made of a few long holds. Each value is ranked as it joins the table.
type tilt [len(tiltShares)]float64

// add takes the squared weight of a value that occupies the shares from low to high.
func (t *tilt) add(square, low, high float64) {
	for i := 1; i < len(t); i++ {
		if share := tiltShares[i]; share >= high {
			t[i] += square
		} else if share > low {
			t[i] += square * (share - low) / (high - low)
		}
	}
}

// factor is the ratio above, but never less than 1.
func (t *tilt) factor(p float64) float64 {
	all := t[len(t)-1]
	if all == 0 {
		return 1
	}
	i := scan.Below(tiltShares[:], p)
	below := (t[i-1] + (t[i]-t[i-1])*(p-tiltShares[i-1])/(tiltShares[i]-tiltShares[i-1])) / all
	return max(1, (1-p)*(below/p)+p*(1-below)/(1-p))
}

func (t *tilt) shrink(factor float64) {
	for i := range t {
		t[i] *= factor
	}
}

func (t *tilt) code(c *codec.Codec) { c.AllBetween(0, maxTotal*maxTotal, t[1:]) }
