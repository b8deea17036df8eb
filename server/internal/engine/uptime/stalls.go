package uptime

import (
	"sync"
	"time"
)

const (
	// TickPeriod is how often [Stalls.Tick] should be called.
	TickPeriod = 250 * time.Millisecond
	maxTickGap = 2 * TickPeriod
	// maxAllowance keeps a machine that is always late from putting an expiry off for ever.
	maxAllowance = time.Minute
)

// Stalls are the times for which the process stood still, down to those that are too short for a heartbeat
// to notice but may outlast an idle expiry. A busy machine has many, so they are kept out of the stored
// logs, where they would crowd out the real outages. It is safe for concurrent use.
type Stalls struct {
	mu  sync.Mutex
	log Log
}

// Tick notes that the process is running, by the machine's own clock.
func (s *Stalls) Tick(now int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if last := s.log.stored.Alive; last != 0 && now-last > int64(maxTickGap) {
		s.log.Down(now)
	} else {
		s.log.Up(now)
	}
}

// Stretch lengthens a duration that ends at the latest tick by the stalls within it.
func (s *Stalls) Stretch(d time.Duration) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.log.stored.Alive
	stalled := time.Duration(now-s.log.Horizon(d, now)) - d
	return d + min(max(stalled, 0), maxAllowance)
}
