package engine

import (
	"math"
	"time"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/pause"
)

const (
	// Idle estimators are looked for this many times per the shortest expiry, within these periods.
	looksPerExpiry                     = 10
	leastExpiryPeriod, maxExpiryPeriod = 250 * time.Millisecond, time.Minute
	maxOutages                         = 64
)

// uptime is when a shard was served, as far as expiry needs to know. Times are
// Unix nanoseconds. Whatever is unsure counts as an outage, which only delays expiry.
type uptime struct {
	// alive is when the shard was last known to be served.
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
	u.alive = now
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

func (e *Engine) expireIdleUntilStopped() {
	for last := time.Now(); pause.For(e.stopped, leastExpiryPeriod); {
		shortest := time.Duration(math.MaxInt64)
		for _, t := range e.templates.Load().byPattern {
			if t.GetIdleExpiry() != nil {
				shortest = min(shortest, t.GetIdleExpiry().AsDuration())
			}
		}
		if shortest < math.MaxInt64 && time.Since(last) >= min(shortest/looksPerExpiry, maxExpiryPeriod) {
			e.expireIdle()
			last = time.Now()
		}
	}
}

// expireIdle deletes the estimators that their templates no longer want.
func (e *Engine) expireIdle() {
	// While writes are refused, no estimator can help being idle.
	refusing := e.Writable() != nil
	_ = e.eachShard(func(s *shard) { // a shard that is being reloaded is in an outage
		now := e.config.Now().UnixNano()
		if refusing {
			s.uptime.pause(now)
		} else if len(s.templated) > 0 {
			s.expireIdle(now)
		}
	})
}

// pause makes the time since the shard was last alive an outage, or part of the one that ended then.
func (u *uptime) pause(now int64) {
	if n := len(u.outages); n > 0 && u.outages[n-1].to == u.alive {
		u.alive, u.outages = u.outages[n-1].from, u.outages[:n-1]
	}
	u.resume(now)
}

func (s *shard) expireIdle(now int64) {
	horizons := map[string]int64{}
	for text := range s.templated {
		if t := s.engine.templates.Load().byPattern[text]; t != nil && t.GetIdleExpiry() != nil {
			horizons[text] = s.uptime.horizon(t.GetIdleExpiry().AsDuration(), now)
		}
	}
	if len(horizons) == 0 {
		return
	}
	var idle []*entry
	for e := range s.entries.all() {
		if max(e.updated, e.created, e.adopted) < horizons[e.template] && e.quarantine == nil {
			idle = append(idle, e)
		}
	}
	for _, e := range idle {
		if s.expireTrials(e); e.ledger == nil || len(e.ledger.open) == 0 {
			s.remove(e)
			s.save(e.name)
		}
	}
	if s.uptime.alive = now; s.durable() {
		s.headerUnsaved = true
		s.enlist()
	}
}
