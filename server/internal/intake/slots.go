package intake

import (
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/monro/monro/server/internal/fault"
)

// Slots bound how many there are of something at once.
type Slots struct {
	limit int64
	full  error
	taken atomic.Int64
}

// NewSlots returns slots whose refusal names what they hold, and the flag that sets their number.
func NewSlots(limit int, what, flag string) *Slots {
	return &Slots{limit: int64(limit), full: fault.Overloaded.Errorf("the daemon has %d %s, which is its limit; try again, or raise %s", limit, what, flag)}
}

// Take takes a slot, or fails at once.
func (s *Slots) Take() error {
	if s.taken.Add(1) > s.limit {
		s.Release()
		return s.full
	}
	return nil
}

// InUse reports whether any slot is taken.
func (s *Slots) InUse() bool { return s.taken.Load() > 0 }

// Release gives back a slot that was taken.
func (s *Slots) Release() { s.taken.Add(-1) }

// Up to maxSurplus connections past the limit are kept for surplusLife, so that
// they can be told why they are refused, and so that health probes get through.
const maxSurplus, surplusLife = 64, 2 * time.Second

// LimitConnections bounds a listener's connections. Its server calls [CheckConnection] for each request.
func LimitConnections(inner *net.TCPListener, limit int) net.Listener {
	return &listener{TCPListener: inner, regular: NewSlots(limit, "connections on this port", "--max-connections"), surplus: &Slots{limit: maxSurplus, full: net.ErrClosed}}
}

// CheckConnection refuses a connection that is past the limit, given its local address.
func CheckConnection(local net.Addr) error {
	if surplus, ok := local.(surplusAddr); ok {
		return surplus.refusal
	}
	return nil
}

// surplusAddr marks a connection by the one thing of it that both gRPC and net/http show a handler.
type surplusAddr struct {
	net.Addr
	refusal error
}

type listener struct {
	*net.TCPListener
	regular, surplus *Slots
}

func (l *listener) Accept() (net.Conn, error) {
	for {
		accepted, err := l.AcceptTCP()
		if err != nil {
			return nil, err
		}
		refusal := l.regular.Take()
		if refusal == nil {
			return &conn{accepted, accepted.LocalAddr(), sync.OnceFunc(l.regular.Release)}, nil
		}
		if l.surplus.Take() == nil {
			c := &conn{accepted, surplusAddr{accepted.LocalAddr(), refusal}, sync.OnceFunc(l.surplus.Release)}
			time.AfterFunc(surplusLife, func() { _ = c.Close() })
			return c, nil
		}
		_ = accepted.Close() // nothing was read or written
	}
}

type conn struct {
	*net.TCPConn
	local   net.Addr
	release func()
}

func (c *conn) LocalAddr() net.Addr { return c.local }

func (c *conn) Close() error {
	c.release()
	return c.TCPConn.Close()
}
