package engine

import (
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/history"
)

// histories takes a shard's entries' past estimates from the pool, and gives them back.
type histories struct {
	pool *history.Pool
	// held are the entries that have taken from it, which spares a walk through them all.
	held map[*entry]struct{}
}

// observe is [instance.Instance.Observe] for the first so many of a run, but pauses wherever the history wants a sample.
func (h *histories) observe(e *entry, total int, run *record.Run) (counted int, err error) {
	for counted < total && err == nil {
		n := min(total-counted, e.history.Room())
		n, err = e.Observe(run.Values[counted*e.Width():][:n*e.Width()], run.Times[min(counted, len(run.Times)):], run.Arrival, run.Covers)
		counted += n
		h.advance(e, n, run.Arrival)
	}
	return counted, err
}

func (h *histories) advance(e *entry, observations int, now int64) {
	if observations > 0 && e.history.Advance(observations, now) {
		e.history.Record(h.pool, now, func() history.Sample { return e.Sample(nil) })
		h.note(e)
	}
}

func (h *histories) view(e *entry, clock instance.Clock) *monrov1.History {
	defer h.note(e)
	return e.history.View(h.pool, clock.Now(), e.Sample(clock))
}

func (h *histories) tidy(now int64) {
	for e := range h.held {
		e.history.Tidy(h.pool, now)
		h.note(e)
	}
}

func (h *histories) drop(e *entry) {
	e.history.Release(h.pool)
	h.note(e)
}

func (h *histories) note(e *entry) {
	if e.history.Held() {
		h.held[e] = struct{}{}
	} else {
		delete(h.held, e)
	}
}
