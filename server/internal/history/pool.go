// Package history keeps some past estimates of each estimator, for charts. It is
// a luxury: one budget bounds its memory, another its time, and it does without beyond them.
package history

import (
	"sync/atomic"
	"time"
)

const (
	// DefaultBytes is the default budget.
	DefaultBytes = 32 << 20

	// The budget is open to these shares, so that long logs leave room for new
	// ones, and both leave room for those that somebody looks at.
	growingShare, newShare, viewedShare = 0.5, 0.75, 1.0

	// Sampling takes one part in timeShare of a core, and may run ahead of that by burst.
	timeShare = 100
	burst     = 100 * time.Millisecond
	// maxCost is the most that a sample is charged. More is likely to be time spent descheduled.
	maxCost = 5 * time.Millisecond
)

// A Pool is the budgets that all logs share. It is safe for concurrent use.
type Pool struct {
	bytes int64
	used  atomic.Int64
	// paidAt is the Unix time in nanoseconds by which past samples will have been paid for.
	paidAt atomic.Int64
}

// NewPool returns a pool of so many bytes.
func NewPool(bytes int64) *Pool { return &Pool{bytes: bytes} }

// Used is the bytes that logs have taken.
func (p *Pool) Used() int64 { return p.used.Load() }

func (p *Pool) fits(bytes int64, share float64) bool {
	return float64(p.used.Load()+bytes) <= share*float64(p.bytes)
}

func (p *Pool) take(bytes int64, share float64) bool {
	if p.used.Add(bytes); p.fits(0, share) {
		return true
	}
	p.used.Add(-bytes)
	return false
}

func (p *Pool) hasTime(now int64) bool { return p.paidAt.Load()-now < int64(timeShare*burst) }

func (p *Pool) spend(cost time.Duration, now int64) {
	if paidAt := p.paidAt.Load(); paidAt < now {
		p.paidAt.CompareAndSwap(paidAt, now)
	}
	p.paidAt.Add(int64(timeShare * min(cost, maxCost)))
}
