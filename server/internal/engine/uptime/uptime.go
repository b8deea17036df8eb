// Package uptime tells the time in which writes were taken from the time in which they were
// not. An estimator is neither idle nor silent for want of readings that could not reach it.
//
// Times are Unix nanoseconds. Whatever is unsure counts as an outage, which only delays
// an expiry or a notice. So after a kill, the outage reaches back to when the log was last stored.
package uptime

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/monro/monro/server/internal/engine/record"
)

// A Log is the outages of one part of the daemon. It is not safe for concurrent use.
type Log struct{ stored record.Uptime }

// Stored is what to save of the log, and what [Resume] takes.
func (l *Log) Stored() record.Uptime { return l.stored }

// Resume returns a stored log, with the time since it was stored as an outage.
func Resume(stored record.Uptime, now int64) Log {
	if now > stored.Alive {
		stored.Outages = append(stored.Outages, record.Outage{From: stored.Alive, To: now})
	}
	if all := stored.Outages; len(all) > record.MaxOutages {
		all[1].From, stored.Outages = all[0].From, all[1:]
	}
	l := Log{stored}
	l.Up(now)
	return l
}

// Up notes that writes have been taken since the log was last told. If the clock
// has stepped back, it forgets the outages of a time that will now come again.
func (l *Log) Up(now int64) {
	if u := &l.stored; now < u.Alive {
		u.Outages = slices.DeleteFunc(u.Outages, func(o record.Outage) bool { return o.From >= now })
		for i := range u.Outages {
			u.Outages[i].To = min(u.Outages[i].To, now)
		}
	}
	l.stored.Alive = now
}

// Down makes the time since the log was last told an outage, or part of the one that ended then.
func (l *Log) Down(now int64) {
	u := l.stored
	if n := len(u.Outages); n > 0 && u.Outages[n-1].To == u.Alive && now > u.Alive {
		u.Alive, u.Outages = u.Outages[n-1].From, u.Outages[:n-1]
	}
	*l = Resume(u, now)
}

// Served is the part of a span that lies in no outage. What the log has yet to be told of counts only while the heartbeat is steady.
func (l *Log) Served(from, to int64, steady bool) time.Duration {
	if !steady {
		to = min(to, l.stored.Alive)
	}
	served := to - from
	for _, o := range l.stored.Outages {
		served -= max(0, min(o.To, to)-max(o.From, from))
	}
	return time.Duration(max(served, 0))
}

// Horizon is the time since which writes have been taken for the given duration.
func (l *Log) Horizon(served time.Duration, now int64) int64 {
	horizon, outages := now-min(int64(served), now), l.stored.Outages
	for i := len(outages) - 1; i >= 0 && outages[i].To > horizon; i-- {
		horizon = outages[i].From - min(outages[i].To-horizon, outages[i].From)
	}
	return horizon
}

const (
	// BeatPeriod is how often a heartbeat should beat.
	BeatPeriod = time.Second
	// A beat that is later than maxBeatGap means that the process stood still, or that the clock jumped.
	maxBeatGap = 5 * time.Second
)

// A Heartbeat decides whether the time between two beats was served. It is safe for concurrent use.
type Heartbeat struct {
	mu sync.Mutex // makes beats take turns
	// last is when the latest beat found writes being taken, by the machine's own clock, or 0 if it did not.
	last  atomic.Int64
	ended atomic.Bool
	// Stalls has the gaps that are too short to make a beat late.
	Stalls Stalls
}

// Steady reports whether the latest beat is recent, and found writes being taken.
func (h *Heartbeat) Steady() bool { return time.Since(time.Unix(0, h.last.Load())) < maxBeatGap }

// Beat tells note, and the caller, whether the time since the beat before was served. That takes a beat at each end which finds no obstacle to writes.
func (h *Heartbeat) Beat(obstacle func() error, note func(served bool)) (served bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	began := time.Now().UnixNano()
	if h.ended.Load() || obstacle() != nil {
		began = 0
	}
	served = began != 0 && h.Steady()
	note(served)
	h.last.Store(began)
	return served
}

// End says that senders are being turned away for good.
func (h *Heartbeat) End() { h.ended.Store(true) }
