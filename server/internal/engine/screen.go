package engine

import (
	"github.com/monro/monro/server/internal/engine/coverage"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/fault"
)

var (
	errNotNewer = fault.NotNewer.Errorf("its time is not later than the latest that the estimator has counted")
	errRepeat   = fault.NotNewer.Errorf("its time lies among those that the estimator has counted, so it was taken for a resend")
)

// screened reports whether the batch's times decide which of its observations count.
func (in *ingest) screened() bool { return (in.OnlyNewer || in.SkipRepeats) && len(in.Times) > 0 }

// screen compares a shard's part with what its estimators had counted before the batch, in which a name may come again.
func (in *ingest) screen(r route) {
	if in.SkipRepeats && in.repeats == nil {
		in.repeats = make([]bool, len(in.Times))
	} else if in.OnlyNewer && in.before == nil {
		in.before = make([]instance.Latest, len(in.Names))
	}
	var sieve coverage.Sieve
	for i := r.first; i >= 0; i = in.targets[i].next {
		t, span := &in.targets[i], in.spans[i]
		if t.entry == nil || t.entry.gone {
			t.entry = r.shard.entries.find(t.hash, in.Names[i])
		}
		switch {
		case t.entry == nil || span.Count == 0:
		case in.OnlyNewer:
			in.before[i] = t.entry.Latest()
		default:
			t.entry.MarkRepeats(&sieve, in.Times[span.Index:][:span.Count], in.Values[span.Offset:][:span.Count*span.Width], in.repeats[span.Index:])
		}
	}
}

// countFresh is how many of a name's observations may count in a row, after so many are done, or why the next may not.
func (in *ingest) countFresh(e *entry, i, done int) (count int, _ error) {
	// A refused value ends a run early. Looking no further than this keeps many of them from taking quadratic time.
	const longestRun = 4096
	from, most := in.spans[i].Index+done, min(in.spans[i].Count-done, longestRun)
	if in.OnlyNewer {
		if count = e.CountNewer(in.Times[from:][:most], in.before[i], in.now.UnixNano()); count == 0 {
			return 0, errNotNewer
		}
		return count, nil
	}
	for count < most && !in.repeats[from+count] {
		count++
	}
	if count == 0 {
		return 0, errRepeat
	}
	return count, nil
}
