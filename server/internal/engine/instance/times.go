package instance

import (
	"cmp"
	"fmt"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/server/internal/engine/coverage"
	"github.com/monro/monro/server/internal/engine/record"
)

// repeatedTimes is the notice of an estimator that keeps skipping observations for their times.
const repeatedTimes estimator.Code = "repeated_times"

const (
	// A sender whose times have all been behind for longer than its retries last has had its clock set back.
	longestRetry = 3 * time.Minute
	// A latest time that is further ahead than clockSkew is wrong itself, and has overtaken nothing.
	clockSkew = time.Minute
)

// behind says since when all times, with this one, have been behind the latest, and whether a late batch explains that.
func behind(meta *record.Meta, at, arrival int64) (since uint32, overtaken bool) {
	if !meta.HasMark || at >= meta.Mark || meta.Mark > arrival+int64(clockSkew) {
		return 0, false
	}
	now := uint32(arrival / int64(time.Second))
	since = cmp.Or(meta.BehindSince, now)
	return since, time.Duration(int32(now-since))*time.Second <= longestRetry
}

func noteTime(meta *record.Meta, at, arrival int64) {
	if !meta.HasMeasured || at > meta.Measured {
		meta.Measured, meta.HasMeasured = at, true
	}
	if (!meta.HasMark || at > meta.Mark) && !record.FarAhead(at, arrival) {
		meta.Mark, meta.HasMark = at, true
	}
}

// Latest is the latest of the senders' times that an estimator has counted: of all, and of those
// that were not far ahead. A wrong year then holds back only other wrong years. The zero value is none.
type Latest struct{ ofAll, present mark }

type mark struct {
	time  int64
	known bool
}

// Latest is the instance's, at present.
func (i *Instance) Latest() Latest {
	return Latest{mark{i.meta.Measured, i.meta.HasMeasured}, mark{i.meta.Mark, i.meta.HasMark}}
}

func (l *Latest) markFor(at, arrival int64) *mark {
	if record.FarAhead(at, arrival) {
		return &l.ofAll
	}
	return &l.present
}

// CountNewer is how many times, from the first on, are later than all before their batch, and no earlier than any since.
func (i *Instance) CountNewer(times []int64, before Latest, arrival int64) int {
	latest := i.Latest()
	for n, at := range times {
		old, since := before.markFor(at, arrival), latest.markFor(at, arrival)
		if old.known && at <= old.time || since.known && at < since.time {
			return n
		}
		*since = mark{at, true}
	}
	return len(times)
}

// MarkRepeats is [coverage.Sieve.Mark] for the times that the instance has covered.
func (i *Instance) MarkRepeats(sieve *coverage.Sieve, times []int64, values []float64, repeats []bool) {
	sieve.Mark(i.meta.Coverage, times, values, repeats)
}

// Cover remembers the times of a run that has been counted, as far as the run says.
func (i *Instance) Cover(run *record.Run) {
	switch {
	case run.Covers == record.AllBefore:
		for _, at := range run.Times {
			i.meta.CoverAllBefore(at, run.Arrival)
		}
	case run.Covers == record.ItsTimes && len(run.Times) > 0:
		if i.meta.Coverage == nil {
			i.meta.Coverage = &record.Coverage{}
		}
		coverage.Add(i.meta.Coverage, run)
	}
}

// NoteSkips is told of each batch whose times decided what counted, and reports whether the estimate has a notice of it. That is not stored.
func (i *Instance) NoteSkips(times []int64, skipped int, arrival int64) (noticed bool) {
	if i.skips == nil && skipped > 0 {
		i.skips = &coverage.Skips{}
	}
	if i.skips != nil {
		i.skips.Note(i.meta.Coverage, times, skipped, arrival)
	}
	return i.skips.Losing(i.meta.Updated) > 0
}

func (i *Instance) reportSkips(estimate *estimator.Estimate) {
	if skipped := i.skips.Losing(i.meta.Updated); skipped > 0 {
		estimate.Note(repeatedTimes, fmt.Sprintf("%d observations have lately been skipped as resends, because of their times. If they were new, "+
			"give each sender a name or a tag of its own, and finer times; leave out only_newer=true, which skips all that is late; "+
			"or count every one, with only_newer=false in the line protocol's address, or without skip_repeats in the API.", skipped))
	}
}
