package timing

import (
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

const (
	// MaxStand is the most seconds that a value can stand. A gap of over a year comes
	// from a wrong time, such as that of a device whose clock has not been set.
	MaxStand = 366 * 24 * 3600
	// Over fleetingShare of about the last fleetingMemory values standing for no time is worth a notice.
	fleetingShare  = 0.75
	fleetingMemory = 16
)

// A Hold keeps a value that stands until the next, and says for how long each stood.
// Without measured times it goes by arrivals.
type Hold struct {
	clock    Clock
	value    float64
	standing bool
	measured bool
	arrival  int64
	// fleeting is the share of recent values that stood for no time, and began at 0.
	fleeting float64
}

// Replace makes y the standing value. It returns the one before, and the seconds for which
// that stood, which may be 0. A late y replaces nothing, since what followed it is known.
func (h *Hold) Replace(y float64, at estimator.Time) (before, stood float64) {
	before, had := h.value, h.standing
	stood, late := h.end(at)
	if !late {
		h.value, h.standing = y, true
	}
	if stood > 0 {
		h.fleeting -= h.fleeting / fleetingMemory
	} else if had && y != before {
		h.fleeting += (1 - h.fleeting) / fleetingMemory
	}
	return before, stood
}

// Interrupt is Replace with a value that is unknown.
func (h *Hold) Interrupt(at estimator.Time) (before, stood float64) {
	stood, late := h.end(at)
	h.standing = h.standing && late
	return h.value, stood
}

func (h *Hold) end(at estimator.Time) (stood float64, late bool) {
	arrival := ArrivalOf(at)
	switch {
	case at.Measured && h.measured:
		stood = h.clock.Advance(at)
	case h.arrival != 0 && arrival != 0 || !at.Measured && !h.measured:
		stood = max(0, Seconds(h.arrival, arrival))
	}
	if at.Measured && !h.measured {
		h.clock = Clock{}
		h.clock.Advance(at)
	}
	h.measured, h.arrival, late = at.Measured, arrival, stood < 0
	if late || !h.standing || stood > MaxStand {
		stood = 0
	}
	return stood, late
}

// Standing returns the latest value, and the seconds for which it has stood
// after such a wait. They are 0 if it has been interrupted.
func (h *Hold) Standing(wait estimator.Wait) (value, stood float64) {
	if h.standing {
		stood = min(max(wait.Elapsed.Seconds(), 0), MaxStand)
	}
	return h.value, stood
}

// Report distrusts an estimate whose readings have had no weight.
func (h *Hold) Report(e *estimator.Estimate) {
	if h.fleeting > fleetingShare {
		e.Distrust(estimator.OutOfOrder, "Most of the latest readings stood for no time, and so have no weight: they came newest first, under one timestamp, or in one batch without timestamps. Send held readings oldest first, each with its time.")
	}
}

// Code saves or restores the state. Its value is within limit.
func (h *Hold) Code(c *codec.Codec, limit float64) {
	h.clock.Code(c)
	c.Within(limit, &h.value)
	c.Bool(&h.standing)
	c.Bool(&h.measured)
	c.Int(&h.arrival)
	c.Between(0, 1, &h.fleeting)
}
