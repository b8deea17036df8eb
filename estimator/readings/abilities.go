package readings

import (
	"fmt"
	"math"
	"time"

	"github.com/monro/monro/estimator"
)

// What a screen passes on from the estimator beneath it.

func (s *screen) Patience() time.Duration {
	if timely, ok := s.inner.(estimator.Timely); ok {
		return timely.Patience()
	}
	return 0
}

func (s *screen) Warnings() []estimator.Notice {
	if advisor, ok := s.inner.(estimator.Advisor); ok {
		return advisor.Warnings()
	}
	return nil
}

// A distribution screens an [estimator.Distribution].
type distribution struct{ *screen }

func (d distribution) EstimateAt(probabilities []float64) (estimator.Estimate, error) {
	return d.reportUnlessFailed(d.inner.(estimator.Distribution).EstimateAt(probabilities))
}

func (d distribution) EstimateAtAfter(probabilities []float64, wait estimator.Wait) (estimator.Estimate, error) {
	if timely, ok := d.inner.(estimator.TimelyDistribution); ok {
		return d.reportUnlessFailed(timely.EstimateAtAfter(probabilities, wait))
	}
	return d.EstimateAt(probabilities)
}

func (d distribution) reportUnlessFailed(e estimator.Estimate, err error) (estimator.Estimate, error) {
	if err != nil {
		return e, err
	}
	return d.report(e), nil
}

// A predictor screens an [estimator.Predictor].
type predictor struct{ *screen }

func (p predictor) Predict(features []float64) (estimator.Prediction, error) {
	if err := estimator.CheckValues(features, p.width-1, math.MaxFloat64); err != nil {
		return estimator.Prediction{}, err
	}
	if i := p.rules.firstInvalid(features); i < len(features) {
		return estimator.Prediction{}, fmt.Errorf("features[%d] is %s, a code for a missing reading, and so %w; a prediction needs every feature",
			i, spell(features[i]), estimator.ErrInvalidValue)
	}
	return p.inner.(estimator.Predictor).Predict(features)
}
