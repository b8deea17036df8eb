package guard

import (
	"sync"
	"sync/atomic"
	"time"
)

// looksPerTimeout bounds how late a stall is noticed.
const looksPerTimeout = 8

// A patrol ends the calls that have stalled. A timer for each would wake another thread for every query.
type patrol struct {
	mu      sync.Mutex
	calls   map[*call]struct{}
	running bool
}

func (p *patrol) add(c *call) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.calls == nil {
		p.calls = map[*call]struct{}{}
	}
	if p.calls[c] = struct{}{}; !p.running {
		p.running = true
		p.schedule(c.server.Timeout)
	}
}

func (p *patrol) remove(c *call) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.calls, c)
}

func (p *patrol) schedule(timeout time.Duration) {
	time.AfterFunc(timeout/looksPerTimeout, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		for c := range p.calls {
			if c.arrival.look() {
				go c.alarm()
			}
			if c.room.departure.look() || c.room.conn.Closed() {
				go c.dropReader()
			}
		}
		if p.running = len(p.calls) > 0; p.running {
			p.schedule(timeout)
		}
	})
}

// A watchdog counts the patrol's looks since it was started, from 1. It is 0 while stopped.
type watchdog struct{ looks atomic.Int32 }

func (w *watchdog) start() { w.looks.Store(1) }

func (w *watchdog) stop() { w.looks.Store(0) }

// restart leaves one that is stopped as it is.
func (w *watchdog) restart() {
	for n := w.looks.Load(); n > 1 && !w.looks.CompareAndSwap(n, 1); {
		n = w.looks.Load()
	}
}

// look reports, once, that a whole time-out has passed.
func (w *watchdog) look() bool {
	n := w.looks.Load()
	return n > 0 && w.looks.CompareAndSwap(n, n+1) && n == looksPerTimeout+1
}
