// Package coverage recognises timed observations that are sent again without a writer, however they are split or regrouped.
//
// An estimator keeps the spans of time that its runs have covered, and an observation in a span is a repeat. The gaps
// between spans stay open for batches that come late. Two batches may share the time at which one ends and the next
// begins, so there the observations themselves are kept, as edges, and only those that match are repeats.
//
// What is kept depends only on the runs and their arrivals, so a replay of the journal gives the same.
package coverage

import (
	"cmp"
	"slices"
	"sort"
	"time"
	"unsafe"

	"github.com/monro/monro/server/internal/engine/record"
)

// A run of more than fewTimes shows its spacing, which is the median of spacingSamples.
const fewTimes, spacingSamples = 16, 9

// Size is the bytes that a coverage holds. It may be nil.
func Size(c *record.Coverage) int {
	if c == nil {
		return 0
	}
	return int(unsafe.Sizeof(*c)) + cap(c.Spans)*int(unsafe.Sizeof(record.Span{})) + cap(c.Edges)*int(unsafe.Sizeof(record.Edge{}))
}

// A Sieve finds the repeats in one batch. It must see all of the batch before any is added. The zero value is ready.
type Sieve struct {
	// matched counts the observations that each edge has explained.
	matched map[*record.Edge]uint32
}

// Mark sets repeats[n] if observation n is one. c may be nil.
func (s *Sieve) Mark(c *record.Coverage, times []int64, values []float64, repeats []bool) {
	if c == nil {
		return
	}
	width := len(values) / len(times)
	for n, at := range times {
		if repeats[n] = holds(c.Spans, at); repeats[n] && hasEdges(c.Edges, at) {
			repeats[n] = s.match(c.Edges, record.Edge{Time: at, Hash: record.HashObservation(values[n*width:][:width])})
		}
	}
}

func (s *Sieve) match(edges []record.Edge, wanted record.Edge) bool {
	i, found := slices.BinarySearchFunc(edges, wanted, record.Edge.Compare)
	if !found || s.matched[&edges[i]] >= edges[i].Count {
		return false
	}
	if s.matched == nil {
		s.matched = map[*record.Edge]uint32{}
	}
	s.matched[&edges[i]]++
	return true
}

// reaching is the index of the first span that ends at or after a time.
func reaching(spans []record.Span, at int64) int {
	if len(spans) == 0 || spans[len(spans)-1].To < at {
		return len(spans)
	}
	return sort.Search(len(spans), func(i int) bool { return spans[i].To >= at })
}

func holds(spans []record.Span, at int64) bool {
	i := reaching(spans, at)
	return i < len(spans) && spans[i].From <= at
}

// isEnd reports whether a span begins or ends at a time.
func isEnd(spans []record.Span, at int64) bool {
	i := reaching(spans, at)
	return i < len(spans) && (spans[i].From == at || spans[i].To == at)
}

// Add covers the times of a run that has been counted. It has at least one.
func Add(c *record.Coverage, run *record.Run) {
	times := run.Times
	if !slices.IsSorted(times) {
		times = slices.Sorted(slices.Values(times))
	}
	first, last, now := times[0], times[len(times)-1], uint32(run.Arrival/int64(time.Second))
	addEdges(c, run, first, last)
	if n := len(c.Spans); n > 0 && first < c.Spans[n-1].To {
		noteLate(c, len(times), now)
	}
	if reaching(c.Spans, first) == len(c.Spans) {
		c.Spans = appendSpans(c.Spans, times, now)
	} else {
		c.Spans = unite(c.Spans, appendSpans(nil, times, now), now)
	}
	closeGaps(c, now)
	dropEdges(c, first, last)
}

// appendSpans adds the spans of sorted times. An ordinary spacing hides nothing, so it opens no gap.
func appendSpans(spans []record.Span, times []int64, now uint32) []record.Span {
	ordinary := spacing(times)
	ordinary += ordinary / 2 // a single missing reading doubles it
	span := record.Span{From: times[0], To: times[0], Opened: now}
	for _, at := range times[1:] {
		if distance(span.To, at) > ordinary {
			spans, span = append(spans, span), record.Span{From: at, Opened: now, Inner: true}
		}
		span.To = at
	}
	return append(spans, span)
}

// distance does not overflow.
func distance(from, to int64) uint64 { return uint64(to - from) }

// spacing is the usual distance between sorted times that differ, or 0 if they are too few to tell.
func spacing(times []int64) uint64 {
	if len(times) <= fewTimes {
		return 0
	}
	rises := 0
	for n := range times[1:] {
		if times[n] != times[n+1] {
			rises++
		}
	}
	if rises < fewTimes {
		return 0
	}
	samples, rise := make([]uint64, 0, spacingSamples), 0
	for n := 0; len(samples) < spacingSamples; n++ {
		if times[n] != times[n+1] {
			if rise == len(samples)*rises/spacingSamples {
				samples = append(samples, distance(times[n], times[n+1]))
			}
			rise++
		}
	}
	slices.Sort(samples)
	return samples[spacingSamples/2]
}

// unite adds spans that lie among the old ones.
func unite(old, added []record.Span, now uint32) []record.Span {
	last := added[len(added)-1].To
	from, to := reaching(old, added[0].From), sort.Search(len(old), func(i int) bool { return old[i].From > last })
	if to < len(old) && (to == from || old[to-1].To < last) {
		old[to].Opened, old[to].Inner = now, false // more may follow into what is left of that gap
	}
	mixed := slices.Concat(old[from:to], added)
	slices.SortStableFunc(mixed, func(a, b record.Span) int { return cmp.Compare(a.From, b.From) })
	united := mixed[:1]
	for _, span := range mixed[1:] {
		if before := &united[len(united)-1]; span.From <= before.To {
			before.To = max(before.To, span.To)
		} else {
			united = append(united, span)
		}
	}
	return slices.Replace(old, from, to, united...)
}
