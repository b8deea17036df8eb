package usage

import (
	"sync/atomic"

	"github.com/monro/monro/server/internal/fault"
)

// maxReasons is more than the API has.
const maxReasons = 64

// Counters count from the start of the process. Replay is left out.
type Counters struct {
	Accepted, Duplicate, Checkpoints atomic.Uint64
	Refused                          [maxReasons]atomic.Uint64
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

// Stats has what has been counted, and nothing of what is held.
func (c *Counters) Stats() Stats {
	stats := Stats{
		Accepted: c.Accepted.Load(), Duplicate: c.Duplicate.Load(), Checkpoints: c.Checkpoints.Load(),
		Refused: map[fault.Reason]uint64{}, Estimators: map[string]int{},
	}
	for reason := range c.Refused {
		if n := c.Refused[reason].Load(); n > 0 {
			stats.Refused[fault.Reason(reason)] = n
		}
	}
	return stats
}

// A Census is what one part of an engine holds.
type Census struct {
	Estimators               map[string]int
	JournalBytes, OpenTrials int
}

// Add does nothing for a nil census.
func (s *Stats) Add(c *Census) {
	if c == nil {
		return
	}
	s.JournalBytes, s.OpenTrials = s.JournalBytes+int64(c.JournalBytes), s.OpenTrials+c.OpenTrials
	for kind, n := range c.Estimators {
		s.Estimators[kind] += n
	}
}
