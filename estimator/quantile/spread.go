package quantile

import (
	"math"

	"github.com/monro/monro/estimator/internal/moments"
	"github.com/monro/monro/internal/codec"
)

const (
	// maxBlur is how far values may lie from the middles of their cells, in standard
	// deviations, for the knots to give the spread. It bounds the error, which is usually far less.
	maxBlur = 0.2
	// A standard deviation of staleSpread times the recent range comes from older values.
	staleSpread = 2
)

// spread has the moments of a table's values, under the table's weights.
type spread struct {
	moments.Moments
	// incomplete says that it lacks values that the table has.
	incomplete bool
}

// rebuild takes the moments from the knots within a range, with the weight of
// each gap at its middle. It returns the root mean square of the gaps' half-widths.
func (s *spread) rebuild(k *knots, within extremes) (blur float64) {
	*s = spread{}
	for j, c := range k.cells {
		v := k.values[j]
		if c.equal > 0 && within.contains(v) {
			s.Add(v, c.equal)
		}
		if j == 0 || c.gap == 0 {
			continue
		}
		if half := (v - k.values[j-1]) / 2; within.contains(v - half) {
			s.Add(v-half, c.gap)
			blur = math.Hypot(blur, half*math.Sqrt(c.gap/k.total))
		}
	}
	return blur
}

// derive gives moments to a table that was stored without them, if its knots are fine enough.
func (s *spread) derive(k *knots) {
	blur := s.rebuild(k, extremes{-MaxMagnitude, MaxMagnitude})
	deviation, _ := s.Deviation(math.Inf(1))
	s.incomplete = blur > maxBlur*deviation
}

// confine drops old values that still decide the spread. A weight fades too slowly for the
// square of an error code such as -3.4e38, which would otherwise stay for a hundred memories.
func (s *spread) confine(k *knots, recent extremes) {
	if deviation, ok := s.Deviation(math.Inf(1)); !ok || s.incomplete || deviation > staleSpread*(recent.high-recent.low) {
		s.rebuild(k, recent)
	}
}

func (s *spread) code(c *codec.Codec) {
	s.Code(c)
	c.Bool(&s.incomplete)
}

// extremes are the lowest and the highest of some values.
type extremes struct{ low, high float64 }

var noExtremes = extremes{MaxMagnitude, -MaxMagnitude}

func (e *extremes) add(y float64) {
	if y < e.low {
		e.low = y
	}
	if y > e.high {
		e.high = y
	}
}

func (e *extremes) with(other extremes) extremes {
	return extremes{min(e.low, other.low), max(e.high, other.high)}
}

func (e *extremes) contains(y float64) bool { return e.low <= y && y <= e.high }

func (e *extremes) empty() bool { return e.low > e.high }

func (e *extremes) code(c *codec.Codec) { c.Within(MaxMagnitude, &e.low, &e.high) }
