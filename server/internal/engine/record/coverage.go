package record

import (
	"cmp"
	"math"
	"time"

	"github.com/monro/monro/internal/codec"
)

// How many spans and edges a coverage can hold, and how often an edge's observation can have come.
const (
	MaxSpans     = 2048
	MaxEdges     = 2048
	MaxEdgeCount = math.MaxInt32
)

const (
	// farAhead is more than a wrong time zone explains.
	farAhead = 24 * time.Hour
	// firstVersionAhead is how far ahead of its arrival a time in the line protocol could be, in the first version.
	firstVersionAhead = 10 * time.Minute
)

// FarAhead reports whether a sender's time is so far beyond its arrival that it must not hold back those of the present.
func FarAhead(at, arrival int64) bool { return at > arrival+int64(farAhead) }

// A Coverage is the senders' times that an estimator takes for counted.
type Coverage struct {
	// Spans are in order, and do not overlap.
	Spans []Span
	// Edges are in order of time, and then of hash. A time has all that was counted at it, or nothing.
	Edges []Edge
	// Tied says that two observations have had the same time.
	Tied bool
	// LateSecond is when a run last came after a later one, and Room is how many more gaps that keeps open.
	LateSecond uint32
	Room       int
}

// A Span is the times From to To, both included, and the gap before them.
type Span struct {
	From, To int64
	// Opened is when the gap last changed, in Unix seconds modulo 2³².
	Opened uint32
	// Inner says that one run had times on both sides of the gap.
	Inner bool
}

// An Edge is how often an observation was counted at a time with which a run began or ended.
type Edge struct {
	Time int64
	// Hash is from [HashObservation].
	Hash, Count uint32
}

// code keeps each time as the step from the one before. Steps wrap around, so any two times have one.
func (v *Coverage) code(c *codec.Codec) {
	var previous int64
	step := func(at *int64) {
		rise := uint64(*at - previous)
		if c.Uint(&rise); c.Reading() {
			*at = previous + int64(rise)
		}
		previous = *at
	}
	codec.Resize(c, &v.Spans, MaxSpans)
	var opened uint32
	for i := range v.Spans {
		span, later := &v.Spans[i], int64(int32(v.Spans[i].Opened-opened))
		step(&span.From)
		step(&span.To)
		if c.Int(&later); c.Reading() {
			span.Opened = opened + uint32(later)
		}
		opened = span.Opened
		c.Bool(&span.Inner)
		c.Require(span.From <= span.To && (i == 0 || v.Spans[i-1].To < span.From), "its spans of time are out of order")
	}
	codec.Resize(c, &v.Edges, MaxEdges)
	previous = 0
	for i := range v.Edges {
		edge := &v.Edges[i]
		step(&edge.Time)
		codec.Bounded(c, &edge.Hash, math.MaxUint32)
		codec.Bounded(c, &edge.Count, MaxEdgeCount)
		c.Require(i == 0 || v.Edges[i-1].Compare(*edge) < 0, "the edges of its spans are out of order")
	}
	c.Bool(&v.Tied)
	codec.Bounded(c, &v.LateSecond, math.MaxUint32)
	codec.Bounded(c, &v.Room, MaxSpans/2)
}

// Compare gives the order of edges.
func (e Edge) Compare(other Edge) int {
	return cmp.Or(cmp.Compare(e.Time, other.Time), cmp.Compare(e.Hash, other.Hash))
}

// upgradeTimes gives a state of the first version its mark and its coverage. That version skipped all up to the latest time.
func (m *Meta) upgradeTimes() {
	if m.HasMeasured {
		m.CoverAllBefore(m.Measured, m.Updated)
		if !FarAhead(m.Measured, m.Updated) {
			m.Mark, m.HasMark = m.Measured, true
		}
	}
	_ = m.Unreplayed.Each(func(run *Run) error { // their replay reports damage
		for _, at := range run.Times {
			m.CoverAllBefore(at, run.Arrival)
		}
		return nil
	})
}

// CoverAllBefore has one span end no earlier than a time that the first version counted. A time
// that the line protocol could not have brought is left out, since it would block its series.
func (m *Meta) CoverAllBefore(at, arrival int64) {
	switch {
	case at > arrival+int64(firstVersionAhead):
	case m.Coverage == nil:
		m.Coverage = &Coverage{Spans: []Span{{From: math.MinInt64, To: at}}}
	case len(m.Coverage.Spans) == 1:
		m.Coverage.Spans[0].To = max(m.Coverage.Spans[0].To, at)
	}
}
