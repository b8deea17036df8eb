package engine

import (
	"time"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// wait is the time since e's latest observation arrived. It spares the clock if the model has no use for it.
func (s *shard) wait(e *entry) estimator.Wait {
	if _, timely := e.model.(estimator.Timely); !timely || e.updated == 0 {
		return estimator.Wait{}
	}
	now := s.engine.config.Now().UnixNano()
	return estimator.Wait{Elapsed: time.Duration(max(now-e.updated, 0)), Served: s.served(e, now)}
}

// served is for how long e could have counted another observation, up to the given time.
func (s *shard) served(e *entry, until int64) time.Duration {
	if e.quarantine != nil {
		return 0
	}
	return s.uptime.Served(max(e.updated, e.adopted), until, s.engine.heartbeat.Steady())
}

// estimate is e's at the present time.
func (s *shard) estimate(e *entry) *monrov1.Estimate { return e.present(e.ownEstimate(s.wait(e))) }

func estimateAfter(model estimator.Estimator, wait estimator.Wait) estimator.Estimate {
	if timely, ok := model.(estimator.Timely); ok {
		return timely.EstimateAfter(wait)
	}
	return model.Estimate()
}

func estimateAtAfter(model estimator.Distribution, probabilities []float64, wait estimator.Wait) (estimator.Estimate, error) {
	if timely, ok := model.(estimator.TimelyDistribution); ok {
		return timely.EstimateAtAfter(probabilities, wait)
	}
	return model.EstimateAt(probabilities)
}
