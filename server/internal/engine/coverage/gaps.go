package coverage

import (
	"math"
	"slices"

	"github.com/monro/monro/server/internal/engine/record"
)

// The narrowest gaps are closed first, since they are the least likely to hide a batch. But a series that rests each
// night would soon keep nothing except its nights, and a request may overtake the one just before it. So three sets stay open.
const (
	// widestGaps stay open however old they are.
	widestGaps = 32
	// youngGaps are the widest of the rest that opened in the last youngSeconds. Influx's clients retry for 180 s.
	youngGaps, youngSeconds = 8, 600
	// latestGaps are the last to have opened between runs.
	latestGaps = 8
	// spareGaps gather before any is closed, so that the choice is seldom made.
	spareGaps = 15

	// A late run shows that more may come. For youngSeconds it keeps roomPerTime
	// more young gaps for each of its times, within these bounds, and more of the latest.
	roomPerTime, leastRoom, mostRoom = 16, 128, record.MaxSpans / 2
	latestGapsIfLate                 = 64
)

// age is in seconds, and negative if the clock has stepped back.
func age(second, now uint32) int32 { return int32(now - second) }

func noteLate(c *record.Coverage, times int, now uint32) {
	c.LateSecond, c.Room = now, max(c.Room, min(roomPerTime*min(times, mostRoom), mostRoom), leastRoom)
}

// closeGaps joins spans, if they are too many.
func closeGaps(c *record.Coverage, now uint32) {
	if age(c.LateSecond, now) > youngSeconds {
		c.Room = 0
	}
	young, latest := youngGaps+c.Room, latestGaps
	if c.Room > 0 {
		latest = latestGapsIfLate
	}
	most := 1 + widestGaps + young + latest + spareGaps
	if len(c.Spans) <= most {
		return
	}
	open := chooseGaps(c.Spans, young, latest, now)
	kept := c.Spans[:1]
	for i, span := range c.Spans[1:] {
		if open[i+1] {
			kept = append(kept, span)
		} else {
			kept[len(kept)-1].To = span.To
		}
	}
	// The span that calls for the next closing must fit too.
	if c.Spans = kept; cap(kept) > most+1+spareGaps {
		c.Spans = append(make([]record.Span, 0, most+1), kept...)
	}
}

// chooseGaps says for each span whether the gap before it stays open.
func chooseGaps(spans []record.Span, young, latest int, now uint32) (open []bool) {
	open = make([]bool, len(spans))
	ranks, sorted := make([]uint64, len(spans)), make([]uint64, 0, len(spans))
	// keep opens so many more gaps of the highest ranks, and of equal ones the later. It opens none of rank 0.
	keep := func(count int, rank func(i int) uint64) {
		sorted = sorted[:0]
		for i := 1; i < len(spans); i++ {
			if ranks[i] = 0; !open[i] {
				ranks[i] = rank(i)
				sorted = append(sorted, ranks[i])
			}
		}
		slices.Sort(sorted)
		chosen := sorted[len(sorted)-count:]
		lowest, tied := chosen[0], 0
		for tied < count && chosen[tied] == lowest {
			tied++
		}
		for i := len(spans) - 1; i > 0; i-- {
			if ranks[i] > lowest {
				open[i] = true
			} else if ranks[i] == lowest && lowest > 0 && tied > 0 {
				open[i], tied = true, tied-1
			}
		}
	}
	width := func(i int) uint64 { return distance(spans[i-1].To, spans[i].From) }
	keep(latest, func(i int) uint64 {
		if spans[i].Inner {
			return 0
		}
		return math.MaxUint32 - uint64(max(age(spans[i].Opened, now), 0))
	})
	keep(widestGaps, width)
	keep(young, func(i int) uint64 {
		if age(spans[i].Opened, now) > youngSeconds {
			return 0
		}
		return width(i)
	})
	return open
}
