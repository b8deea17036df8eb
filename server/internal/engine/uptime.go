package engine

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/pause"
)

const (
	maxOutages = 64
	// beatPeriod is how often the engine notes, in memory, whether it takes writes.
	beatPeriod = time.Second
	// A beat that is later than maxBeatGap means that the process stood still, or that the clock jumped.
	maxBeatGap = 5 * time.Second
)

// uptime is when a shard was served. Times are Unix nanoseconds. Whatever is unsure
// counts as an outage, which only delays an estimator's expiry or its silence.
//
// It is stored with the shard's header, and when the shard is given up. So after
// a kill, the outage reaches back to the last write of the header.
type uptime struct {
	// alive is the time up to which outages are known.
	alive   int64
	outages []outage // oldest first
}

type outage struct{ from, to int64 }

// resume notes that the shard is served again.
func (u *uptime) resume(now int64) {
	if now > u.alive {
		u.outages = append(u.outages, outage{u.alive, now})
	}
	if len(u.outages) > maxOutages {
		u.outages[1].from, u.outages = u.outages[0].from, u.outages[1:]
	}
	u.advance(now)
}

// advance notes that the shard has been served since it was last alive. If the clock
// has stepped back, it forgets the outages of a time that will now come again.
func (u *uptime) advance(now int64) {
	if now < u.alive {
		u.outages = slices.DeleteFunc(u.outages, func(o outage) bool { return o.from >= now })
		for i := range u.outages {
			u.outages[i].to = min(u.outages[i].to, now)
		}
	}
	u.alive = now
}

// pause makes the time since the shard was last alive an outage, or part of the one that ended then.
func (u *uptime) pause(now int64) {
	if n := len(u.outages); n > 0 && u.outages[n-1].to == u.alive && now > u.alive {
		u.alive, u.outages = u.outages[n-1].from, u.outages[:n-1]
	}
	u.resume(now)
}

// served is the part of a span that lies in no outage.
func (u *uptime) served(from, to int64) time.Duration {
	served := to - from
	for _, o := range u.outages {
		served -= max(0, min(o.to, to)-max(o.from, from))
	}
	return time.Duration(max(served, 0))
}

// horizon is the time since which the shard has been served for the given duration.
func (u *uptime) horizon(served time.Duration, now int64) int64 {
	horizon := now - min(int64(served), now)
	for i := len(u.outages) - 1; i >= 0 && u.outages[i].to > horizon; i-- {
		horizon = u.outages[i].from - min(u.outages[i].to-horizon, u.outages[i].from)
	}
	return horizon
}

func (u *uptime) code(c *codec.Codec) {
	c.Int(&u.alive)
	codec.Resize(c, &u.outages, maxOutages)
	for i := range u.outages {
		c.Int(&u.outages[i].from)
		c.Int(&u.outages[i].to)
	}
}

// A pulse says whether the time since the latest beat counts as served.
type pulse struct {
	mu sync.Mutex // makes beats take turns
	// taking is when a beat found writes being taken, by the machine's own clock, or 0 if the latest did not.
	taking atomic.Int64
	ended  atomic.Bool
}

func (p *pulse) steady() bool {
	return time.Since(time.Unix(0, p.taking.Load())) < maxBeatGap
}

// beat brings every shard's uptime up to date, and reports whether the time since the last beat was served.
// That takes a beat at each end which finds writes being taken.
func (e *Engine) beat() (served bool) {
	e.pulse.mu.Lock()
	defer e.pulse.mu.Unlock()
	began, now := time.Now().UnixNano(), e.config.Now().UnixNano()
	taking := !e.pulse.ended.Load() && e.Writable() == nil
	served = taking && e.pulse.steady()
	_ = e.eachShard(func(s *shard) { // a shard that is being reloaded is in an outage
		if served {
			s.uptime.advance(now)
		} else {
			s.uptime.pause(now)
		}
	})
	if !taking {
		began = 0
	}
	e.pulse.taking.Store(began)
	return served
}

func (e *Engine) beatUntilStopped() {
	for pause.For(e.stopped, beatPeriod) {
		e.beat()
	}
}

// EndService says that senders are being turned away for good, though calls under way may still come.
func (e *Engine) EndService() {
	e.beat()
	e.pulse.ended.Store(true)
	e.beat()
}
