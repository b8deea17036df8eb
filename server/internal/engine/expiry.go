package engine

import (
	"math"
	"time"

	"github.com/monro/monro/server/internal/pause"
)

const (
	// Idle estimators are looked for this many times per the shortest expiry, within these periods.
	looksPerExpiry                     = 10
	leastExpiryPeriod, maxExpiryPeriod = 250 * time.Millisecond, time.Minute
)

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
	now := e.config.Now().UnixNano()
	if !e.beat() {
		return // while writes are refused, no estimator can help being idle
	}
	_ = e.eachShard(func(s *shard) { // a shard that is being reloaded is in an outage
		if len(s.templated) > 0 {
			s.expireIdle(now)
		}
	})
}

func (s *shard) expireIdle(now int64) {
	horizons := map[string]int64{}
	for text := range s.templated {
		if t := s.engine.templates.Load().byPattern[text]; t != nil && t.GetIdleExpiry() != nil {
			horizons[text] = s.uptime.Horizon(t.GetIdleExpiry().AsDuration(), now)
		}
	}
	if len(horizons) == 0 {
		return
	}
	var idle []*entry
	for e := range s.entries.all() {
		if e.IdleSince() < horizons[e.Meta().Template] && e.Quarantine() == nil {
			idle = append(idle, e)
		}
	}
	for _, e := range idle {
		if s.expireTrials(e); e.Ledger() == nil || e.Ledger().OpenCount() == 0 {
			s.remove(e)
			s.backlog.SaveState(e.Name(), 0)
		}
	}
	s.backlog.SaveHeader() // so that kills cannot put expiry off for ever
}
