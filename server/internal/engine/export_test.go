package engine

import (
	"github.com/monro/monro/server/internal/engine/usage"
	"github.com/monro/monro/server/internal/engine/watch"
)

// These let the tests of the API do at once what would otherwise wait for the clock.

func (e *Engine) Beat()                { e.Shards.beat() }
func (e *Engine) Tidy()                { housekeeper{e.env, e.Shards}.tidy() }
func (e *Engine) ExpireIdle()          { housekeeper{e.env, e.Shards}.expireIdle() }
func (e *Engine) AnnounceSilence()     { housekeeper{e.env, e.Shards}.announceSilence() }
func (e *Engine) AllServe() bool       { return e.Shards.each(func(*shard) {}) == nil }
func (e *Engine) AwaitReloads()        { e.Shards.reloads.Wait() }
func (e *Engine) Meter() *usage.Meter  { return e.meter }
func (e *Engine) ReceiptBytes() int64  { return e.receipts.Bytes() }
func (e *Engine) Watchers() *watch.Hub { return e.watchers }

// StandStill runs meanwhile as if the process were stopped: the heartbeat goes stale, and no shard hears of it.
func (e *Engine) StandStill(meanwhile func()) {
	e.heartbeat.Beat(func() error { return errStopping }, func(bool) { meanwhile() })
}
