package mean

import (
	"math"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// A held value is averaged as if it had been read at every tick.
	ticksPerSecond = 1e6
	// minStands is how many values must have stood for some time before there is an interval.
	minStands = 8
)

// held is what a mean needs to weigh each value by how long it stood.
type held struct {
	count, stands uint64
	// holds has one per coordinate. They all keep the same time.
	holds []timing.Hold
	// ended is room for the row that has ceased to stand.
	ended []float64
}

func newHeld(width int) *held {
	return &held{holds: make([]timing.Hold, width), ended: make([]float64, width)}
}

func (m *Mean) hold(values []float64, at estimator.Time) {
	var stood float64
	for i, y := range values {
		m.held.ended[i], stood = m.held.holds[i].Replace(y, at)
	}
	m.held.count++
	m.addStand(stood)
}

// Interrupt ends the standing of a held value, and otherwise does nothing.
func (m *Mean) Interrupt(at estimator.Time) {
	if m.held == nil {
		return
	}
	var stood float64
	for i := range m.held.holds {
		m.held.ended[i], stood = m.held.holds[i].Interrupt(at)
	}
	m.addStand(stood)
}

// addStand counts the row that has ended, after standing for so many seconds.
func (m *Mean) addStand(seconds float64) {
	ticks := math.Round(seconds * ticksPerSecond)
	if ticks == 0 {
		return
	}
	m.held.stands++
	m.average.AddRepeated(m.averaged(m.held.ended), uint64(ticks))
	for i := range m.spreads {
		m.spreads[i].Add(m.held.ended[i], seconds)
	}
}

// estimateHeld ends the standing row in a copy of the mean. Until something has stood, that row is the answer.
func (m *Mean) estimateHeld(wait estimator.Wait) estimator.Estimate {
	now := *m
	now.average, now.spreads, now.scratch = m.average.Clone(), slices.Clone(m.spreads), slices.Clone(m.scratch)
	now.held = &held{count: m.held.count, stands: m.held.stands, ended: make([]float64, m.config.Width)}
	var stood float64
	for i := range m.held.holds {
		now.held.ended[i], stood = m.held.holds[i].Standing(wait)
	}
	if now.addStand(stood); now.average.Count() == 0 && m.held.count > 0 {
		now.addStand(1.0 / ticksPerSecond)
	}
	e := now.estimate()
	if e.Count > 0 && m.held.stands < minStands {
		e.Status, e.Notices = estimator.WarmingUp, nil
		for i := range e.Components {
			e.Components[i].Lower, e.Components[i].Upper = nil, nil
		}
	}
	m.held.holds[0].Report(&e)
	return e
}

func (h *held) size() int {
	return heap.Of[held](1) + heap.Of[timing.Hold](len(h.holds)) + heap.Floats(len(h.ended))
}

func (h *held) code(c *codec.Codec) {
	c.Count(&h.count, &h.stands)
	for i := range h.holds {
		h.holds[i].Code(c, estimator.MaxMagnitude)
	}
}
