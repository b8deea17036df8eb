package tracker

import (
	"fmt"
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/angle"
)

const (
	// levelReach is a tenth more than the normal point. The bank is too sure of a slow
	// walk's pace, having seen few of its turns, and would cover about 93%.
	levelReach = 1.1 * estimator.Z95
	// Readings that span under twoStates quanta are two states, such as on and off, and not rounded.
	twoStates = 1.5
)

func (t *selfTuning) estimate(wait estimator.Wait) estimator.Estimate {
	e := estimator.Estimate{Count: t.count}
	level, trend, next := estimator.Component{Label: levelLabel}, estimator.Component{Label: trendLabel}, estimator.Component{Label: nextLabel}
	if t.count > 0 {
		s := &t.smoother
		mixed, forecast, halfWidth := s.present()
		variance, bankSlope, step := s.bank.summary(mixed.level)
		if !s.bank.warm() {
			variance = math.Inf(1)
		}
		level.Set(mixed.level, math.Hypot(levelReach*math.Sqrt(variance), t.roundingError()))
		next.Set(forecast, halfWidth)
		e.Figures = t.figures(mixed.step + mixed.bankShare*step)
		if !t.config.NoTrend {
			t.setTrend(&trend, e.Figures, bankSlope)
		}
		t.judge(&e, wait)
		t.takeLastReading(&e, &level, &next, wait)
		if t.nonNegative() {
			floorAtZero(&level, &next)
		}
	}
	e.Components = []estimator.Component{level, trend, next}
	if t.config.NoTrend {
		e.Components = []estimator.Component{level, next}
	}
	return e
}

func (t *selfTuning) hasTwoStates() bool {
	low, high := t.spread.Range()
	return high-low < twoStates*t.trend.Quantum()
}

func (t *selfTuning) roundingError() float64 {
	if t.inherited > 0 || t.hasTwoStates() {
		return 0
	}
	return t.trend.RoundingError()
}

func (t *selfTuning) figures(step float64) map[string]float64 {
	figures := map[string]float64{"step": min(step, 1), "copies": float64(t.admission.copies), "late": float64(t.admission.late)}
	if s := t.smoother.bank.screen; !s.keepOutliers {
		figures["spikes_skipped"], figures["jumps_accepted"] = float64(s.spikes), float64(s.jumps)
	}
	if t.cadence.Spacing() > 0 {
		figures["spacing_seconds"] = t.cadence.Spacing()
	}
	return figures
}

// setTrend gives the bank's slope, with no interval, during a handover.
func (t *selfTuning) setTrend(trend *estimator.Component, figures map[string]float64, bankSlope float64) {
	unit, span := 1.0, "trend_span_observations"
	if t.cadence.Spacing() > 0 {
		unit, span = t.cadence.Spacing(), "trend_span_seconds"
	}
	if t.inherited > 0 && t.count > 1 {
		trend.Value = new(bankSlope / unit)
	} else if slope, known := t.trend.Slope(); known {
		trend.Set(slope.Value/unit, slope.HalfWidth/unit)
		figures[span] = slope.Span * unit
	}
}

func (t *selfTuning) judge(e *estimator.Estimate, wait estimator.Wait) {
	e.Status = estimator.WarmingUp
	switch bank := &t.smoother.bank; {
	case bank.used < warmUp:
		e.Note(WarmingUp, "There are too few readings to judge the noise, so there is no interval yet, and a spike would count in full. Keep observing.")
	case !bank.warm():
		e.Note(WarmingUp, "Every reading has been the same, so the noise is unknown and there is no interval. If the signal should vary, check that the sensor is not stuck.")
	default:
		e.Status = estimator.Ready
	}
	t.health.ReportStuck(e, t.lastReading())
	if t.config.Wrap == 0 {
		t.health.ReportOutOfRange(e)
		t.spread.ReportAngles(e)
	}
	t.health.ReportErratic(e)
	t.silence.Report(e, wait)
	t.admission.report(e)
	if e.Status == estimator.Ready && !t.config.Held {
		t.smoother.noise.report(e)
	}
}

// lastReading is as it was sent, if it is an angle within one turn.
func (t *selfTuning) lastReading() float64 {
	if t.config.Wrap > 0 {
		return angle.Reduce(t.smoother.bank.last, t.config.Wrap)
	}
	return t.smoother.bank.last
}

// takeLastReading makes the level a value that is held, or a skipped one that has stood.
// Either might still be noise, so the interval spans the smoothed level too.
func (t *selfTuning) takeLastReading(e *estimator.Estimate, level, next *estimator.Component, wait estimator.Wait) {
	const cure = ` If this sensor reports only changes, create the estimator again with "readings": {"held": true}, or --held.`
	last := t.smoother.bank.last
	switch {
	case t.config.Held && t.hasTwoStates() && level.Bounded():
		level.Set(last, 0)
	case t.config.Held:
		moveTo(level, last, t.trend.Quantum())
	case t.admission.mostlyLate() && t.smoother.count <= history: // the few that were not late may lie far apart
		moveTo(level, last, 0)
	case t.spikeHasStood(wait):
		moveTo(level, last, t.roundingError())
		moveTo(next, last, 0)
		e.Note(Skipped, fmt.Sprintf("The latest reading, %.10g, looked like a spike, but has stood for so long that it is taken as the level.", t.lastReading())+cure)
	case t.spikeMayStand():
		e.Note(Skipped, fmt.Sprintf("The latest reading, %.10g, was skipped as a spike. It becomes the level if it stands.", t.lastReading())+cure)
	}
}

// spikeMayStand reports whether the latest reading was skipped, and time can show it to be real.
func (t *selfTuning) spikeMayStand() bool {
	return t.smoother.skipped() && t.admission.timed && t.cadence.Spacing() > 0
}

func (t *selfTuning) spikeHasStood(wait estimator.Wait) bool {
	return t.spikeMayStand() && (t.stood || t.stands(wait.Served.Seconds()))
}

// moveTo gives a component another value, and stretches its interval to hold that, give or take a margin.
func moveTo(c *estimator.Component, value, margin float64) {
	if *c.Value = value; c.Bounded() {
		*c.Lower, *c.Upper = min(*c.Lower, value-margin), max(*c.Upper, value+margin)
	}
}

// nonNegative reports whether the signal is known never to have been below 0.
func (t *selfTuning) nonNegative() bool {
	low, _ := t.spread.Range()
	return low >= 0 && t.inherited == 0 && t.config.Wrap == 0
}

// floorAtZero keeps a slope, or a symmetric interval, from going below 0.
func floorAtZero(level, next *estimator.Component) {
	for _, number := range [...]*float64{level.Lower, level.Value, level.Upper, next.Lower, next.Value, next.Upper} {
		if number != nil {
			*number = max(*number, 0)
		}
	}
}
