package engine

// An estimator turns silent with no write to tell its watchers, so those that are watched are swept.

import (
	"strings"
	"time"

	"github.com/monro/monro/server/internal/pause"
)

const (
	silencePeriod = time.Second
	// After a long sweep comes a rest of so many times its length.
	silenceRest = 50
)

func (e *Engine) announceSilenceUntilStopped() {
	from := e.config.Now().UnixNano()
	for rest := silencePeriod; pause.For(e.stopped, rest); {
		began, to := time.Now(), e.config.Now().UnixNano()
		e.announceSilence(from, to)
		from, rest = to, max(silencePeriod, silenceRest*time.Since(began))
	}
}

// announceSilence tells watchers of the estimators whose patience ran out between two times.
func (e *Engine) announceSilence(from, to int64) {
	check := func(s *shard, name string) {
		if found := s.entries.get(name); found != nil && found.TurnedSilent(clock{s}, from, to) {
			e.watchers.Changed(name)
		}
	}
	// A shard that does not serve tells of all its estimators when it is loaded.
	names, prefixes := e.watchers.Watched()
	for _, name := range names {
		_ = e.read(name, func(s *shard) error { check(s, name); return nil })
	}
	for _, prefix := range prefixes {
		_ = e.eachShard(func(s *shard) {
			s.names.AscendGreaterOrEqual(prefix, func(name string) bool {
				if !strings.HasPrefix(name, prefix) {
					return false
				}
				check(s, name)
				return true
			})
		})
	}
}
