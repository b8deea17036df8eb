package engine

import "github.com/monro/monro/server/internal/fault"

var errNotNewer = fault.NotNewer.Errorf("its time is not later than the latest that the estimator has counted")

// A latest is the latest time that an estimator has counted, if it has counted any.
type latest struct {
	time  int64
	known bool
}

// noteLatest records what the part's estimators had counted before the batch, in which a name may come again.
func (in *ingest) noteLatest(p *part) {
	for i := p.first; i >= 0; i = in.runs[i].next {
		r := &in.runs[i]
		if r.entry == nil || r.entry.gone {
			r.entry = p.shard.entries.find(r.hash, in.Names[i])
		}
		if r.entry != nil {
			r.before = latest{r.entry.measured, r.entry.hasMeasured}
		}
	}
}

// newer is how many times, from the first on, are later than all before the batch, and no earlier than any since.
func (e *entry) newer(times []int64, before latest) int {
	since := latest{e.measured, e.hasMeasured}
	for i, at := range times {
		if before.known && at <= before.time || since.known && at < since.time {
			return i
		}
		since = latest{at, true}
	}
	return len(times)
}
