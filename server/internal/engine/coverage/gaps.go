package coverage

import (
	"cmp"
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

// A gap is the one before the span with its index.
type gap struct {
	width uint64
	index int32
	age   int32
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

// chooseGaps says for each span whether the gap before it stays open. Of equal gaps, it prefers the later.
func chooseGaps(spans []record.Span, young, latest int, now uint32) (open []bool) {
	open, gaps := make([]bool, len(spans)), make([]gap, 0, len(spans))
	for i := len(spans) - 1; i > 0; i-- {
		gaps = append(gaps, gap{distance(spans[i-1].To, spans[i].From), int32(i), age(spans[i].Opened, now)})
	}
	keep := func(count int, suits func(gap) bool) {
		for _, g := range gaps {
			if count > 0 && !open[g.index] && suits(g) {
				open[g.index] = true
				count--
			}
		}
	}
	slices.SortFunc(gaps, func(a, b gap) int { return cmp.Or(cmp.Compare(a.age, b.age), int(b.index-a.index)) })
	keep(latest, func(g gap) bool { return !spans[g.index].Inner })
	slices.SortFunc(gaps, func(a, b gap) int { return cmp.Or(cmp.Compare(b.width, a.width), int(b.index-a.index)) })
	keep(widestGaps, func(gap) bool { return true })
	keep(young, func(g gap) bool { return g.age <= youngSeconds })
	return open
}
