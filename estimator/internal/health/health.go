// Package health judges a sensor by its own past: whether it has frozen, left its
// range, turned erratic, or fallen silent. It has no settings and knows no units.
//
// The rules are empirical. They hold for a sensor that was healthy for its first
// hundreds of readings, and has shown its usual range in them.
package health

import (
	"fmt"
	"math"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

// Nothing is judged before minChanges changes, and only a freeze before minReadings readings.
const (
	minChanges  = 32
	minReadings = 100
)

// A Monitor judges the values of one sensor. The zero value is ready for use.
type Monitor struct {
	// Held says that the sensor reports only changes, so that one reading can be a lasting state.
	Held bool

	past      past
	freeze    freeze
	excursion excursion
	roughness roughness
}

// past is what all the rules know of the readings.
type past struct {
	count, changes uint64
	// quantum is the smallest change so far.
	quantum                  float64
	latest, last, beforeLast float64
	// median is that of those three, which one spike cannot move.
	median float64
	at     int64
}

func (p *past) observe(y float64, at int64) {
	if p.count++; p.count == 1 {
		p.latest, p.last = y, y
	}
	p.latest, p.last, p.beforeLast, p.at = y, p.latest, p.last, at
	p.median = max(min(y, p.last), min(max(y, p.last), p.beforeLast))
	if change := math.Abs(y - p.last); change > 0 {
		if p.changes++; p.quantum == 0 || change < p.quantum {
			p.quantum = change
		}
	}
}

func (p *past) warm() bool { return p.changes >= minChanges && p.count >= minReadings }

// Observe takes a reading of a size up to 1e100, its time or 0, and the level that a tracker has after it.
func (m *Monitor) Observe(y, level float64, unixNano int64) {
	m.past.observe(y, unixNano)
	m.freeze.observe(&m.past, m.excursion.usual)
	m.excursion.observe(&m.past, level, m.Held)
	m.roughness.observe(&m.past)
}

// Changes is how many readings have differed from the one before.
func (m *Monitor) Changes() uint64 { return m.past.changes }

// Far reports whether y would be a leap to far outside the sensor's range.
func (m *Monitor) Far(y float64) bool { return m.past.count > 0 && m.excursion.isFar(&m.past, y) }

// A since is when a fault began.
type since struct {
	count uint64
	at    int64
}

func (p *past) now() since { return since{p.count, p.at} }

// phrase is such as "for 40 readings, since 2026-01-05T10:00:00Z".
func (s since) phrase(p *past) string {
	if p.count == s.count {
		return "for 1 reading" + sinceTime(s.at)
	}
	return fmt.Sprintf("for %d readings%s", p.count-s.count+1, sinceTime(s.at))
}

func sinceTime(unixNano int64) string {
	if unixNano == 0 {
		return ""
	}
	return ", since " + time.Unix(0, unixNano).UTC().Format(time.RFC3339)
}

func (s *since) code(c *codec.Codec) {
	c.Count(&s.count)
	c.Int(&s.at)
}

// ReportStuck distrusts the estimate of a frozen sensor. Its value is shown as given.
func (m *Monitor) ReportStuck(e *estimator.Estimate, value float64) {
	if !m.Held && m.freeze.raised(&m.past) { // a held value is repeated as a sign of life
		e.Distrust(estimator.Stuck, fmt.Sprintf(`The sensor has read exactly %.10g %s, far longer than it has ever kept a value. Check its power and wiring, and whether a gateway repeats its last value. If that is an error code, list it in "readings": {"missing": [...]}; if values stand until they change, set "held" there.`, value, m.freeze.start.phrase(&m.past)))
	}
}

// ReportOutOfRange notices a level that has leapt far out of the sensor's range.
func (m *Monitor) ReportOutOfRange(e *estimator.Estimate) {
	if x := &m.excursion; x.raised && (!m.Held || x.reached != 0) {
		e.Note(estimator.OutOfRange, fmt.Sprintf(`The sensor has been near %.6g %s, far outside its usual range of %.6g to %.6g. Check it and its wiring. If that is an error code, create the estimator again with it in "readings": {"missing": [...]}, or with a "min" and "max" there.`, x.reached, x.start.phrase(&m.past), x.usual.low, x.usual.high))
	}
}

// ReportErratic notices readings that scatter far more than they did.
func (m *Monitor) ReportErratic(e *estimator.Estimate) {
	if m.roughness.raised {
		e.Note(estimator.Erratic, fmt.Sprintf(`The readings have scattered far more than usual %s. Check for a loose contact, a weak battery or interference, and that two sensors do not share this name. If the wild ones are error codes, list them in "readings": {"missing": [...]}.`, m.roughness.start.phrase(&m.past)))
	}
}

// Code saves or restores the state.
func (m *Monitor) Code(c *codec.Codec) {
	p := &m.past
	c.Count(&p.count, &p.changes)
	c.Float(&p.quantum, &p.latest, &p.last, &p.beforeLast, &p.median)
	c.Int(&p.at)
	m.freeze.code(c)
	m.excursion.code(c)
	m.roughness.code(c)
}
