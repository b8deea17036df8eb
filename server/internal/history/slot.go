package history

import (
	"time"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	// period is the least time between the samples of the recent past.
	period = time.Second
	// refusedStride is the least number of observations between attempts, when a budget has run out.
	refusedStride = 1024
	// attention is how long a log counts as looked at, and as active.
	attention = 10 * time.Minute
)

// A Sample is an estimate, and its time in Unix nanoseconds.
type Sample struct {
	estimator.Estimate
	Time int64
}

// A Slot is an estimator's place for a log, and all that an idle one pays. Its zero value is
// empty. It is not safe for concurrent use, and its times are Unix nanoseconds.
type Slot struct {
	log *log
	// A sample is due after so many observations, or at this time.
	dueIn, dueAt int64
}

// Held reports whether the slot has taken from the pool.
func (s *Slot) Held() bool { return s.log != nil }

// Room is how many observations may be counted before [Slot.Advance] must be told.
func (s *Slot) Room() int { return int(max(s.dueIn, 1)) }

// Advance notes some observations, and reports whether to call [Slot.Record].
func (s *Slot) Advance(observations int, now int64) bool {
	s.dueIn -= int64(observations)
	return s.dueIn <= 0 || now >= s.dueAt
}

// Record takes a sample, if the budgets allow.
func (s *Slot) Record(pool *Pool, now int64, sample func() Sample) {
	s.dueAt = now + int64(period)
	switch {
	case s.log == nil && !pool.fits(leastLogBytes, newShare):
	case s.log.watched(now):
		s.add(pool, now, sample(), viewedShare)
		return
	case pool.hasTime(now):
		began := time.Now()
		taken := sample()
		pool.spend(time.Since(began), now)
		if s.log == nil {
			s.log = newLog(pool, taken, newShare)
		}
		if s.log != nil {
			s.add(pool, now, taken, growingShare)
			return
		}
	}
	if s.dueIn <= 0 {
		s.dueIn = refusedStride
	}
}

func (s *Slot) add(pool *Pool, now int64, sample Sample, share float64) {
	s.log.updated = now
	if s.dueIn > 0 {
		s.log.addRecent(pool, sample, share)
	} else {
		s.dueIn = s.log.addWhole(pool, sample, share)
	}
}

// View returns the history up to the present. For a while after it, the estimator comes before others.
func (s *Slot) View(pool *Pool, now int64, present Sample) *monrov1.History {
	if s.log == nil {
		if s.log, s.dueIn = newLog(pool, present, viewedShare), 0; s.log != nil && present.Count > 0 {
			s.add(pool, now, present, viewedShare)
		}
	}
	if s.log == nil {
		return emptyLog(present).show(present)
	}
	s.log.viewed = now
	return s.log.show(present)
}

// Tidy gives up a log that is of little use, if the pool is short of room.
func (s *Slot) Tidy(pool *Pool, now int64) {
	idle, wasViewed := now-s.log.updated > int64(attention), s.log.viewed != 0
	if !s.log.watched(now) && (idle && !pool.fits(2*s.log.bytes, newShare) || wasViewed && !pool.fits(0, newShare)) {
		s.Release(pool)
	}
}

// Release empties the slot.
func (s *Slot) Release(pool *Pool) {
	if s.log != nil {
		pool.used.Add(-s.log.bytes)
	}
	*s = Slot{}
}
