package influx

import (
	"sync"
	"time"

	"go.uber.org/zap"
)

// Senders log little, and nothing at 204. So the daemon logs each way in which points go uncounted: at once,
// and then no more often than this. A sender of more than monro is meant to take would make it a steady noise.
const lossPeriod, routinePeriod = time.Minute, time.Hour

// warnings is safe for concurrent use. The zero value has logged nothing. Unmatched names come by every route, and are logged elsewhere.
type warnings struct{ notNewer, refused, strings, ahead warning }

// A warning adds up points between its lines in the log.
type warning struct {
	mu     sync.Mutex
	next   time.Time
	points int
}

// due adds points, and returns all since the last line if it is time for another, or else 0.
func (w *warning) due(points int, period time.Duration, now time.Time) (unlogged int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.points += points; points == 0 || now.Before(w.next) {
		return 0
	}
	unlogged, w.points, w.next = w.points, 0, now.Add(period)
	return unlogged
}

func (w *warnings) log(log *zap.Logger, r *Report, now time.Time) {
	if n := w.notNewer.due(r.NotNewer, lossPeriod, now); n > 0 {
		log.Warn("the line protocol skipped points as resends, for their times; if they were new, give each sender its own tag and finer times, or use only_newer=false",
			zap.Int("points", n), zap.String("example", r.notNewerName))
	}
	if n := w.refused.due(r.Refused, lossPeriod, now); n > 0 && len(r.problems) > 0 {
		log.Warn("the line protocol refused lines", zap.Int("lines", n), zap.String("example", r.problems[0].Message))
	}
	if n := w.strings.due(r.Strings, routinePeriod, now); n > 0 {
		log.Info("the line protocol skipped fields that are strings", zap.Int("points", n))
	}
	if r.aheadBy > 0 && w.ahead.due(1, routinePeriod, now) > 0 {
		log.Warn("all of a request's lines were ahead of the daemon's clock; they were taken, but one of the clocks is wrong", zap.Duration("ahead", r.aheadBy))
	}
}
