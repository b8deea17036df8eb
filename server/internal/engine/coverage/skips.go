package coverage

import (
	"time"

	"github.com/monro/monro/server/internal/engine/record"
)

// A resend is skipped too, and is no loss. But resends come whole, in rare bursts, and with the times of earlier
// runs. So each batch with skips adds 1 to a score, or burstWeight if it only prolongs such a burst.
const (
	burstWeight = 1.0 / 8
	// Each batch without skips takes this share off, so that a loss from 3% of the batches is enough.
	relief = 1.0 / 128
	// A score of losingScore is reported. From mostScore, about 50 good batches end that.
	losingScore, mostScore = 4, 6
	// So does counting for this long without a skip, as under no rule at all.
	forgetAfter = time.Hour
)

// Skips tells an estimator that keeps losing observations from one that has had a resend. The zero value has seen none.
type Skips struct {
	score float64
	// count is the observations skipped since the score was last low.
	count int
	// arrival and lastTime are of the latest batch with skips, and inBurst says that it was the latest of all.
	arrival, lastTime int64
	inBurst           bool
}

// Note takes a batch with these times, of which so many were skipped. c may be nil.
func (s *Skips) Note(c *record.Coverage, times []int64, skipped int, arrival int64) {
	if skipped == 0 {
		if s.score, s.inBurst = s.score*(1-relief), false; s.score < burstWeight {
			s.count = 0
		}
		return
	}
	first, last := times[0], times[len(times)-1]
	familiar := c != nil && (isEnd(c.Spans, first) || isEnd(c.Spans, last) || hasEdges(c.Edges, first) || hasEdges(c.Edges, last))
	weight := 1.0
	if s.inBurst && familiar && skipped == len(times) && last != s.lastTime {
		weight = burstWeight
	}
	*s = Skips{min(s.score+weight, mostScore), s.count + skipped, arrival, last, true}
}

// Losing is how many observations have been skipped of late, or 0 if resends can explain them.
// updated is when the estimator last counted one. s may be nil.
func (s *Skips) Losing(updated int64) int {
	if s == nil || s.score < losingScore || updated-s.arrival > int64(forgetAfter) {
		return 0
	}
	return s.count
}
