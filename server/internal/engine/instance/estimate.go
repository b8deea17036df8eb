package instance

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/history"
)

// A Clock tells an estimator how long it has waited.
type Clock interface {
	Now() int64
	// Served is the part of a span in which the estimator's observations would have been taken.
	Served(from, to int64) time.Duration
}

// wait is the time since the latest observation arrived.
func (i *Instance) wait(clock Clock) estimator.Wait {
	if clock == nil || i.meta.Updated == 0 {
		return estimator.Wait{}
	}
	now := clock.Now()
	return estimator.Wait{Elapsed: time.Duration(max(now-i.meta.Updated, 0)), Served: i.served(clock, now)}
}

// served is for how long the instance could have counted another observation, up to the given time.
func (i *Instance) served(clock Clock, until int64) time.Duration {
	if i.quarantine != nil {
		return 0
	}
	return clock.Served(max(i.meta.Updated, i.meta.Imported), until)
}

// UntilSilent is the least time in which the estimator can turn silent, which is not above 0 if it is so.
// It reports false if that cannot happen before it changes.
func (i *Instance) UntilSilent(clock Clock) (_ time.Duration, can bool) {
	timely, ok := i.model.(estimator.Timely)
	if !ok || i.quarantine != nil || i.meta.Updated == 0 {
		return 0, false
	}
	patience := timely.Patience()
	return patience - i.served(clock, clock.Now()), patience > 0
}

// Notices are those of the present estimate. One that has diverged always has a notice of that.
func (i *Instance) Notices(clock Clock) []estimator.Notice {
	estimate := i.estimate(clock)
	if estimate.Status == estimator.Diverged && !estimate.Has(estimator.Diverging) {
		estimate.Note(estimator.Diverging, "The recursion ran away and was stopped.")
	}
	return estimate.Notices
}

// FaultNotice is that of an estimator that has met a fault in the daemon.
const FaultNotice estimator.Code = "fault"

// estimate never fails, so that one estimator cannot spoil a list.
func (i *Instance) estimate(clock Clock) (estimate estimator.Estimate) {
	if err := guard(func() error {
		if timely, ok := i.model.(estimator.Timely); ok {
			estimate = timely.EstimateAfter(i.wait(clock))
		} else {
			estimate = i.model.Estimate()
		}
		return nil
	}); err != nil {
		estimate.Distrust(FaultNotice, fmt.Sprintf("A fault in the daemon (%v) hides this estimate. Please report it.", err))
	}
	if err := i.CheckQuarantine(); err != nil {
		estimate.Distrust(FaultNotice, err.Error())
	}
	i.reportSkips(&estimate)
	return estimate
}

// Estimate is the present one, with at most maxComponents unless that is 0.
func (i *Instance) Estimate(clock Clock, maxComponents uint32) *monrov1.Estimate {
	estimate := i.estimate(clock)
	all := uint32(len(estimate.Components))
	if maxComponents == 0 || maxComponents >= all {
		return i.present(estimate)
	}
	estimate.Components = estimate.Components[:maxComponents]
	shown := i.present(estimate)
	shown.OmittedComponents = new(all - maxComponents)
	return shown
}

// EstimateAt is a sensor's or a quantile's estimate at other probabilities than those of its spec.
func (i *Instance) EstimateAt(clock Clock, probabilities []float64) (_ *monrov1.Estimate, err error) {
	var estimate estimator.Estimate
	switch model := i.model.(type) {
	case estimator.TimelyDistribution:
		estimate, err = model.EstimateAtAfter(probabilities, i.wait(clock))
	case estimator.Distribution:
		estimate, err = model.EstimateAt(probabilities)
	default:
		return nil, fault.WrongKind.Errorf("%q cannot answer at other probabilities; only a quantile by the default method, or a sensor, can", i.name)
	}
	i.reportSkips(&estimate)
	return i.present(estimate), fault.From(err)
}

// Predict returns what a regression expects of up to maxRows rows of features.
func (i *Instance) Predict(features []float64, maxRows int) (predictions []estimator.Prediction, _ error) {
	predictor, ok := i.model.(estimator.Predictor)
	switch each, given := i.width-1, len(features); {
	case !ok:
		return nil, fault.WrongKind.Errorf("%q is a %s; only a regression predicts", i.name, i.Kind())
	case given == 0 || each == 0 || given%each != 0:
		return nil, fault.WrongWidth.Errorf("features has %d values, but a row of %q is %d; want one or more whole rows", given, i.name, each)
	case given/each > maxRows:
		return nil, fault.InvalidRequest.Errorf("features has %d rows; want at most %d", given/each, maxRows)
	}
	for row := range slices.Chunk(features, i.width-1) {
		p, err := predictor.Predict(row)
		if err != nil {
			return nil, fault.From(fmt.Errorf("row %d: %w", len(predictions), err))
		}
		predictions = append(predictions, p)
	}
	return predictions, nil
}

// Sample is the estimate as the history keeps it. Without a clock, it is as of the latest observation.
func (i *Instance) Sample(clock Clock) history.Sample {
	sample := history.Sample{Estimate: i.estimate(clock), Time: i.meta.Updated}
	if i.meta.HasMeasured {
		sample.Time = i.meta.Measured
	}
	if i.ledger != nil {
		figures := map[string]float64{"open_trials": float64(i.ledger.OpenCount())}
		if i.ledger.LatestResult() != nil {
			figures["result"] = *i.ledger.LatestResult()
		}
		maps.Copy(figures, sample.Figures)
		sample.Figures = figures
	}
	return sample
}
