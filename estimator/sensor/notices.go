package sensor

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/angle"
	"github.com/monro/monro/estimator/tracker"
)

// Unusual is the notice that several readings in a row are far from what was forecast.
const Unusual estimator.Code = estimator.Unusual

// Sparse is the notice that the quantiles' memory holds too few readings.
const Sparse estimator.Code = "sparse"

// minInMemory is how many readings a memory must be long enough for.
const minInMemory = 3

// keepWhatCallsForAction drops the tracker's notices that healthy sensors get. Of the table's it
// takes only what makes the quantiles unreliable, since the others repeat those or are as common.
func keepWhatCallsForAction(e *estimator.Estimate, quantiles estimator.Estimate, spikeHasStood bool) {
	e.Notices = slices.DeleteFunc(e.Notices, func(n estimator.Notice) bool {
		return n.Code == estimator.Correlated || n.Code == tracker.Skewed || n.Code == tracker.Skipped && !spikeHasStood
	})
	for _, notice := range quantiles.Notices {
		if notice.Code == estimator.OutOfOrder && quantiles.Status == estimator.Unreliable {
			e.Notices = slices.DeleteFunc(e.Notices, func(n estimator.Notice) bool { return n.Code == notice.Code })
			e.Distrust(notice.Code, notice.Message)
		}
	}
}

func (s *Sensor) noteUnusual(e *estimator.Estimate) {
	readings, expected := s.forecasts.Unusual()
	if readings == 0 {
		return
	}
	if s.wrap > 0 {
		expected = angle.Reduce(expected, s.wrap)
	}
	e.Note(Unusual, fmt.Sprintf("%d of the latest readings have been far from the %.6g that was forecast, and the last is %.10g. Check the sensor and what it measures. If the signal settles at a new level, the estimates follow it and this notice goes.", readings, expected, s.last))
}

func (s *Sensor) spacing() time.Duration {
	return time.Duration(min(s.forecasts.Spacing(), MaxHorizon.Seconds()) * float64(time.Second))
}

// roughly keeps two or three digits.
func roughly(d time.Duration) time.Duration {
	for _, unit := range [...]time.Duration{time.Hour, time.Minute, time.Second, time.Millisecond} {
		if d >= 10*unit {
			return d.Round(unit)
		}
	}
	return d
}

func (s *Sensor) noteSparse(e *estimator.Estimate) {
	if spacing := s.spacing(); s.table != nil && !s.held && e.Status != estimator.WarmingUp && spacing > s.memory/minInMemory {
		e.Note(Sparse, fmt.Sprintf("Readings come about every %v, so the quantiles of the last %v are those of the latest few. Create the sensor again with a longer memory_duration.", roughly(spacing), s.memory))
	}
}

// noteUnchecked says why some horizons have no interval, unless nothing has one yet.
func (s *Sensor) noteUnchecked(e *estimator.Estimate, ahead []estimator.Component) {
	var labels []string
	spacing, tooShort := s.spacing(), false
	for i, c := range ahead {
		if !c.Bounded() {
			labels, tooShort = append(labels, c.Label), tooShort || !s.held && s.horizons[i] < spacing/2
		}
	}
	if len(labels) == 0 || e.Has(tracker.WarmingUp) {
		return
	}
	message := "There is no interval yet for " + strings.Join(labels, ", ") + ". A forecast gets one after about five times its horizon, in which it is checked against the readings."
	switch {
	case tooShort:
		message += fmt.Sprintf(" They come about every %v, too seldom to check a horizon of under half that. Send them more often, or choose a longer horizon.", roughly(spacing))
	case !s.forecasts.Timed():
		message += " They have no timestamps, so that goes by their arrival. To learn from past readings, send each with its time."
	default:
		message += " Keep observing."
	}
	e.Note(tracker.WarmingUp, message)
}
