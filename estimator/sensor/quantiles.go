package sensor

import (
	"time"

	"github.com/monro/monro/estimator"
)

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
	keepWithinRecentRange(e)
	return e, nil
}

func (s *Sensor) balanced(probabilities []float64) []float64 {
	if s.memory < 24*time.Hour {
		return nil
	}
	return s.forecasts.Balanced(probabilities, s.memory/2) // a weight is exp(-2 age/memory)
}

// keepWithinRecentRange ends all that is left of readings from over two memories ago.
func keepWithinRecentRange(e estimator.Estimate) {
	low, known := e.Figures["recent_min"]
	if !known {
		return
	}
	for _, c := range e.Components {
		for _, number := range [...]*float64{c.Lower, c.Value, c.Upper} {
			if number != nil {
				*number = min(max(*number, low), e.Figures["recent_max"])
			}
		}
	}
}
