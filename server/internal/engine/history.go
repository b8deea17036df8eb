package engine

import (
	"context"
	"maps"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/history"
)

// GetHistory returns some past estimates.
func (e *Engine) GetHistory(_ context.Context, req *monrov1.GetHistoryRequest) (result *monrov1.History, err error) {
	err = e.read(req.GetName(), withEntry(req.GetName(), func(s *shard, found *entry) error {
		result = found.history.View(e.histories, e.config.Now().UnixNano(), found.Sample(clock{s}))
		s.noteHistory(found)
		return nil
	}))
	return result, err
}

// observe is [entry.observe], but pauses wherever the history wants a sample.
func (s *shard) observe(e *entry, total int, values []float64, times []int64, arrival int64) (counted int, err error) {
	for counted < total && err == nil {
		n := min(total-counted, e.history.Room())
		n, err = e.Observe(values[counted*e.Width():][:n*e.Width()], times[min(counted, len(times)):], arrival)
		counted += n
		s.advanceHistory(e, n, arrival)
	}
	return counted, err
}

func (s *shard) advanceHistory(e *entry, observations int, now int64) {
	if observations > 0 && e.history.Advance(observations, now) {
		e.history.Record(s.engine.histories, now, func() history.Sample { return e.Sample(nil) })
		s.noteHistory(e)
	}
}

func (s *shard) noteHistory(e *entry) {
	if e.history.Held() {
		s.withHistory[e] = struct{}{}
	}
}

func (s *shard) dropHistory(e *entry) {
	e.history.Release(s.engine.histories)
	delete(s.withHistory, e)
}

func (e *Engine) tidyHistories() {
	now := e.config.Now().UnixNano()
	_ = e.eachShard(func(s *shard) { // a shard that is being reloaded has none
		maps.DeleteFunc(s.withHistory, func(found *entry, _ struct{}) bool {
			found.history.Tidy(e.histories, now)
			return !found.history.Held()
		})
	})
}
