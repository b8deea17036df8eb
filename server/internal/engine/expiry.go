package engine

import (
	"time"

	"github.com/monro/monro/server/internal/pause"
)

const leastExpiryPeriod = 250 * time.Millisecond

func (e *Engine) expireIdleUntilStopped() {
	for last := time.Now(); pause.For(e.stopped, leastExpiryPeriod); {
		if period := e.templates.Current().ExpiryPeriod(); period > 0 && time.Since(last) >= period {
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
		s.expireIdle(now)
	})
}

func (s *shard) expireIdle(now int64) {
	horizons := map[string]int64{}
	for text, expiry := range s.tally.Expiries() {
		horizons[text] = s.uptime.Horizon(expiry, now)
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
