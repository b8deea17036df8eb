package regression

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

const (
	// serialRows is about how many recent errors are judged.
	serialRows = 2000
	// Errors are correlated if that is both sure, in standard errors, and large enough to matter.
	serialScore, minCorrelation = 4, 0.15
)

// serial watches for correlation between successive errors of prediction, each
// within ±1. Its score is self-normalised, so uneven variance does not set it off.
type serial struct {
	previous float64
	// Discounted sums of the squared errors, of the products of neighbours, and of the squares of those.
	squares, products, spread float64
}

func (s *serial) add(err float64) {
	const kept = 1 - 1.0/serialRows
	product := err * s.previous
	s.squares = kept*s.squares + err*err
	s.products = kept*s.products + product
	s.spread = kept*kept*s.spread + product*product
	s.previous = err
}

// report adds a notice, which ends in the advice, if the errors are correlated.
func (s *serial) report(e *estimator.Estimate, advice string) {
	if s.products > serialScore*math.Sqrt(s.spread) && s.products > minCorrelation*s.squares {
		e.Note(estimator.Correlated, "Successive errors are alike, so the intervals may be too narrow. "+advice)
	}
}

func (s *serial) code(c *codec.Codec) {
	c.Within(1, &s.previous)
	c.Float(&s.squares, &s.products, &s.spread)
}
