package mean

import (
	"math"
	"strconv"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/moments"
	"github.com/monro/monro/estimator/sa"
)

// Estimate labels the coordinates "0", "1" and so on. The figure "standard_deviation"
// is the estimate's if there is one coordinate, and otherwise each component's.
func (m *Mean) Estimate() estimator.Estimate { return m.EstimateAfter(estimator.Wait{}) }

// EstimateAfter lets the latest value, if it is held, stand for the wait.
func (m *Mean) EstimateAfter(wait estimator.Wait) (e estimator.Estimate) {
	if m.held != nil {
		e = m.estimateHeld(wait)
	} else {
		e = m.estimate()
		m.audit.ReportOnChange(&e)
	}
	if m.audit.ReportUnit(&e); m.config.Averaging.Mode != sa.All {
		m.audit.ReportOrder(&e)
	}
	return e
}

// Patience is 0, since a mean is of the past and does not go stale.
func (m *Mean) Patience() time.Duration { return 0 }

func (m *Mean) estimate() (e estimator.Estimate) {
	labels := make([]string, m.config.averagedWidth())
	for i := range labels {
		labels[i] = strconv.Itoa(i)
	}
	var drifting bool
	if m.recursion != nil {
		e = m.recursion.Estimate(labels)
	} else {
		e, drifting = m.average.Estimate(labels)
	}
	if m.held != nil {
		e.Count = m.held.count
	}
	if m.config.Wrap > 0 {
		direction(&e, m.average, m.config.Wrap)
	}
	for i := range m.spreads {
		m.describe(&e, i)
	}
	if drifting {
		e.Note(estimator.Correlated, "The observations drift, or stay correlated for much of the series. The value is the mean of what was seen, but the interval may be too narrow. For the present level, use a tracker.")
	}
	return e
}

// describe adds what the spread of coordinate i shows.
func (m *Mean) describe(e *estimator.Estimate, i int) {
	spread := &m.spreads[i]
	readings, worth := spread.Weight(), spread.Weight()
	if m.held != nil { // the spread of a signal in time is no sample's
		readings, worth = float64(m.held.stands), math.Inf(1)
	}
	figures := &e.Figures
	if len(m.spreads) > 1 {
		figures = &e.Components[i].Figures
	}
	if sd, known := spread.Deviation(worth); known && readings > 1 {
		if *figures == nil {
			*figures = map[string]float64{}
		}
		(*figures)[moments.Figure] = sd
	}
	if readings < moments.MinReadings {
		return
	}
	if m.config.Averaging.Mode == sa.All && !e.Has(estimator.Outlier) { // other averages forget it
		spread.ReportOutlier(e)
	}
	if !e.Has(estimator.Angular) {
		spread.ReportAngles(e)
	}
}
