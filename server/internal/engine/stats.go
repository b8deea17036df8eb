package engine

import (
	"context"
	"maps"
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
// It does not wait for a shard that is busy with a long batch, but has that one's figures from the call before.
func (e *Engine) Stats() Stats {
	_, bytes := e.meter.Totals()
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
	recall := func(s *shard) bool {
		busy := s.busy()
		if busy {
			stats.add(s.census.Load())
		}
		return busy
	}
	_ = e.Shards.eachOfExcept(context.Background(), recall, func(s *shard) { // a shard that is being reloaded holds nothing
		taken := &census{estimators: maps.Clone(s.entries.countByKind), journalBytes: s.backlog.JournalBytes()}
		for experiment := range s.entries.experiments {
			taken.openTrials += experiment.Ledger().OpenCount() - experiment.Ledger().Overdue(now)
		}
		for id := range s.writers.All {
			writers[id] = struct{}{}
		}
		s.census.Store(taken)
		stats.add(taken)
	})
	stats.Writers = len(writers)
	return stats
}

// A census is what one shard holds.
type census struct {
	estimators               map[string]int
	journalBytes, openTrials int
}

func (s *Stats) add(c *census) {
	if c == nil {
		return
	}
	s.JournalBytes, s.OpenTrials = s.JournalBytes+int64(c.journalBytes), s.OpenTrials+c.openTrials
	for kind, n := range c.estimators {
		s.Estimators[kind] += n
	}
}
