package engine

import (
	"sync/atomic"

	"github.com/monro/monro/server/internal/fault"
)

// maxReasons is more than the API has.
const maxReasons = 64

// counters count from the start of the process. Replay is left out.
type counters struct {
	accepted, duplicate, checkpoints atomic.Uint64
	refused                          [maxReasons]atomic.Uint64
}

// Stats is what an engine has done and holds.
type Stats struct {
	// Accepted, Duplicate and Refused count observations: filter samples and told trials too.
	Accepted, Duplicate uint64
	Refused             map[fault.Reason]uint64
	Checkpoints         uint64

	Estimators                        map[string]int // by kind
	OpenTrials, Watchers, Writers     int
	EstimatorBytes, MaxEstimatorBytes int64
	HistoryBytes, JournalBytes        int64
}

// Stats takes time in proportion to the shards, writers and experiments, but not to the other estimators.
func (e *Engine) Stats() Stats {
	_, bytes, _ := e.meter.Totals()
	stats := Stats{
		Accepted: e.counters.accepted.Load(), Duplicate: e.counters.duplicate.Load(), Checkpoints: e.counters.checkpoints.Load(),
		Refused: map[fault.Reason]uint64{}, Estimators: map[string]int{},
		Watchers: e.watchers.Count(), EstimatorBytes: bytes, MaxEstimatorBytes: e.config.MaxMemory, HistoryBytes: e.histories.Used(),
	}
	for reason := range e.counters.refused {
		if n := e.counters.refused[reason].Load(); n > 0 {
			stats.Refused[fault.Reason(reason)] = n
		}
	}
	writers, now := map[string]struct{}{}, e.config.Now()
	_ = e.Shards.each(func(s *shard) { // a shard that is being reloaded holds nothing
		stats.JournalBytes += int64(s.backlog.JournalBytes())
		for kind, n := range s.entries.countByKind {
			stats.Estimators[kind] += n
		}
		for id := range s.writers.All {
			writers[id] = struct{}{}
		}
		for experiment := range s.entries.experiments {
			stats.OpenTrials += experiment.Ledger().OpenCount() - experiment.Ledger().Overdue(now)
		}
	})
	stats.Writers = len(writers)
	return stats
}
