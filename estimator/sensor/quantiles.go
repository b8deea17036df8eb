package sensor

import (
	"time"

	"github.com/monro/monro/estimator"
)

// Where minBeyond independent readings are expected beyond a quantile, at least one is there 98% of the time.
const minBeyond = 4

// quantiles reads the table as if it were a window of the memory's length. Its weights only
// fade, so by itself it would lean to the latest part of a daily cycle, and never quite forget.
func (s *Sensor) quantiles(probabilities []float64, wait estimator.Wait) (estimator.Estimate, error) {
	e, err := s.table.EstimateAtAfter(probabilities, wait)
	if err != nil {
		return e, err
	}
	if balanced := s.balanced(probabilities); balanced != nil {
		// This fails only if probabilities lie so near each other, 0 or 1 that they have met.
		if even, err := s.table.EstimateAtAfter(balanced, wait); err == nil {
			for i, c := range even.Components {
				c.Label = e.Components[i].Label
				e.Components[i] = c
			}
		}
	}
	keepWithinRecentRange(e, probabilities)
	return e, nil
}

func (s *Sensor) balanced(probabilities []float64) []float64 {
	if s.memory < 24*time.Hour {
		return nil
	}
	return s.forecasts.Balanced(probabilities, s.memory/2) // a weight is exp(-2 age/memory)
}

// keepWithinRecentRange ends all that is left of readings from over two memories ago. The range also closes
// an end that only correlation left open: that doubt is about the long run, and these are recent quantiles.
func keepWithinRecentRange(e estimator.Estimate, probabilities []float64) {
	low, known := e.Figures["recent_min"]
	if !known {
		return
	}
	high, count := e.Figures["recent_max"], e.Figures["effective_count"]
	for i, p := range probabilities {
		c := &e.Components[i]
		if c.Lower == nil && count*p >= minBeyond {
			c.Lower = new(low)
		}
		if c.Upper == nil && count*(1-p) >= minBeyond {
			c.Upper = new(high)
		}
		for _, number := range [...]*float64{c.Lower, c.Value, c.Upper} {
			if number != nil {
				*number = min(max(*number, low), high)
			}
		}
	}
}
