package engine

import (
	"cmp"
	"context"
	"sync"
	"time"

	"go.uber.org/zap"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/uptime"
	"github.com/monro/monro/server/internal/pause"
)

const tidyPeriod, quotaPeriod, silencePeriod = time.Minute, time.Second, time.Second

// A housekeeper does what time alone calls for. It passes over a shard that does not
// serve: a load starts its writers' time afresh, and tells the watchers of all its estimators.
type housekeeper struct {
	*env
	shards *Shards
}

func (h housekeeper) start(stopped context.Context, running *sync.WaitGroup) {
	every := func(period time.Duration, chore func()) {
		running.Go(func() {
			for pause.For(stopped, period) {
				chore()
			}
		})
	}
	every(uptime.BeatPeriod, func() { h.shards.beat() })
	every(tidyPeriod, h.tidy)
	lastExpiry := time.Now()
	h.tick()
	every(uptime.TickPeriod, func() {
		h.tick()
		if period := h.templates.Current().ExpiryPeriod(); period > 0 && time.Since(lastExpiry) >= period {
			h.expireIdle()
			lastExpiry = time.Now()
		}
	})
	if h.config.Cluster != nil {
		every(quotaPeriod, func() { h.templates.SettleQuotas(stopped) })
	}
	every(silencePeriod, h.announceSilence)
}

func (h housekeeper) tick() { h.heartbeat.Stalls.Tick(time.Now().UnixNano()) }

// tidy releases the writers that can no longer be retrying, and the histories that nobody needs.
func (h housekeeper) tidy() {
	now := h.config.Now()
	_ = h.shards.each(func(s *shard) {
		for id, lastSeen := range s.writers.All {
			// A resend may have been waiting for as long as the daemon stood still.
			if now.Sub(lastSeen) > monrov1.RetryPeriod && s.Served(lastSeen.UnixNano(), now.UnixNano()) > monrov1.RetryPeriod {
				s.release(id)
			}
		}
		s.histories.tidy(now.UnixNano())
	})
}

// expireIdle deletes the estimators that their templates no longer want.
func (h housekeeper) expireIdle() {
	now := h.config.Now().UnixNano()
	if h.tick(); !h.shards.beat() { // after now was read, so that they know of any pause before it
		return // while writes are refused, no estimator can help being idle
	}
	deleted, examples := map[string]int{}, map[string]string{}
	_ = h.shards.each(func(s *shard) {
		horizons := map[string]int64{}
		for pattern, expiry := range s.tally.Expiries() {
			horizons[pattern] = s.uptime.Horizon(h.heartbeat.Stalls.Stretch(expiry), now)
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
				pattern := e.Meta().Template
				deleted[pattern], examples[pattern] = deleted[pattern]+1, cmp.Or(examples[pattern], e.Name())
				s.delete(e)
			}
		}
		s.backlog.SaveHeader() // so that kills cannot put expiry off for ever
	})
	for pattern, count := range deleted {
		h.config.Logger.Info("deleted idle estimators", zap.String("template", pattern), zap.Int("count", count), zap.String("example", examples[pattern]))
	}
}

func (h housekeeper) announceSilence() { _ = h.shards.each((*shard).announceSilence) }
