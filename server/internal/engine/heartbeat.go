package engine

import (
	"github.com/monro/monro/server/internal/engine/uptime"
	"github.com/monro/monro/server/internal/pause"
)

// beat brings every shard's uptime up to date, and reports whether the time since the last beat was served.
func (e *Engine) beat() bool {
	return e.heartbeat.Beat(e.Writable, func(served bool) {
		now := e.config.Now().UnixNano()
		_ = e.eachShard(func(s *shard) { // a shard that is being reloaded is in an outage
			if served {
				s.uptime.Up(now)
			} else {
				s.uptime.Down(now)
			}
		})
	})
}
func (e *Engine) beatUntilStopped() {
	for pause.For(e.stopped, uptime.BeatPeriod) {
		e.beat()
	}
}

// EndService says that senders are being turned away for good, though calls under way may still come.
func (e *Engine) EndService() {
	e.beat()
	e.heartbeat.End()
	e.beat()
}
