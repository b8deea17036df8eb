package engine

import (
	"context"
	"maps"

	"github.com/monro/monro/server/internal/engine/usage"
)

// Stats takes time in proportion to the shards, writers and experiments, but not to the other estimators.
// It does not wait for a shard that is busy with a long batch, but has that one's figures from the call before.
func (e *Engine) Stats() usage.Stats {
	stats := e.counters.Stats()
	_, stats.EstimatorBytes = e.meter.Totals()
	stats.Watchers, stats.MaxEstimatorBytes, stats.HistoryBytes = e.watchers.Count(), e.config.MaxMemory, e.histories.Used()
	writers, now := map[string]struct{}{}, e.config.Now()
	recall := func(s *shard) bool {
		busy := s.busy()
		if busy {
			stats.Add(s.census.Load())
		}
		return busy
	}
	_ = e.Shards.eachOfExcept(context.Background(), recall, func(s *shard) { // a shard that is being reloaded holds nothing
		taken := &usage.Census{Estimators: maps.Clone(s.entries.countByKind), JournalBytes: s.backlog.JournalBytes()}
		for experiment := range s.entries.experiments {
			taken.OpenTrials += experiment.Ledger().OpenCount() - experiment.Ledger().Overdue(now)
		}
		for id := range s.writers.All {
			writers[id] = struct{}{}
		}
		s.census.Store(taken)
		stats.Add(taken)
	})
	stats.Writers = len(writers)
	return stats
}
