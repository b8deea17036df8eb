package sensor

import (
	"maps"
	"strconv"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/angle"
	"github.com/monro/monro/estimator/internal/forecast"
)

// Estimate has the components "level", "trend" and "next", then one for each
// probability, such as "0.99", and one for each horizon, such as "ahead_3600s".
func (s *Sensor) Estimate() estimator.Estimate { return s.EstimateAfter(estimator.Wait{}) }

// EstimateAfter is Estimate when nothing has arrived for a while. Horizons still count from the latest reading.
func (s *Sensor) EstimateAfter(wait estimator.Wait) estimator.Estimate {
	var quantiles estimator.Estimate
	if s.table != nil {
		quantiles, _ = s.quantiles(s.probabilities, wait) // New has checked them
	}
	return s.estimate(quantiles, wait)
}

// EstimateAt is Estimate with the quantiles at other probabilities.
func (s *Sensor) EstimateAt(probabilities []float64) (estimator.Estimate, error) {
	return s.EstimateAtAfter(probabilities, estimator.Wait{})
}

// EstimateAtAfter is EstimateAt after a wait.
func (s *Sensor) EstimateAtAfter(probabilities []float64, wait estimator.Wait) (estimator.Estimate, error) {
	if s.table == nil {
		return estimator.Estimate{}, estimator.Invalid("probabilities", "set", notWithWrap)
	}
	quantiles, err := s.quantiles(probabilities, wait)
	if err != nil {
		return estimator.Estimate{}, err
	}
	return s.estimate(quantiles, wait), nil
}

func (s *Sensor) estimate(quantiles estimator.Estimate, wait estimator.Wait) estimator.Estimate {
	e := s.tracker.EstimateAfter(wait)
	next := len(e.Components) - 1
	e.Components = append(e.Components, quantiles.Components...)
	for _, horizon := range s.horizons {
		e.Components = append(e.Components, estimator.Component{Label: label(horizon)})
	}
	if e.Count == 0 {
		return e
	}
	stood, ahead := s.tracker.SpikeHasStood(wait), e.Components[len(e.Components)-len(s.horizons):]
	s.set(&e.Components[next], s.forecasts.Next(), stood)
	for i := range ahead {
		s.set(&ahead[i], s.forecasts.Ahead(i), stood)
	}
	maps.Copy(e.Figures, quantiles.Figures)
	e.Figures["last"] = s.last
	if share, known := s.forecasts.TailProbability(); known {
		e.Figures["tail_probability"] = share
	}
	keepWhatCallsForAction(&e, quantiles, stood)
	s.noteUnusual(&e)
	s.noteSparse(&e)
	s.noteUnchecked(&e, ahead)
	return e
}

func label(horizon time.Duration) string {
	return "ahead_" + strconv.FormatFloat(horizon.Seconds(), 'f', -1, 64) + "s"
}

// set fills a component with a forecast. One that took the last reading for a spike follows the level there, if that has stood.
func (s *Sensor) set(c *estimator.Component, f forecast.Forecast, spikeHasStood bool) {
	if spikeHasStood {
		f = f.MovedTo(s.tracker.Outlook().Reading)
	}
	if *c = (estimator.Component{Label: c.Label, Value: &f.Value}); f.Bounded() {
		c.Lower, c.Upper = &f.Lower, &f.Upper
	}
	if s.wrap > 0 {
		angle.Wrap(c, s.wrap)
	}
}
