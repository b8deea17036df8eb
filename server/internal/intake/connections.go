package intake

import (
	"container/list"
	"context"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// Up to maxSurplus connections past the limit are kept for surplusLife, so that
	// they can be told why they are refused, and so that health probes get through.
	maxSurplus, surplusLife = 64, 2 * time.Second
	// strangerGrace is how long a connection to a full port is sure of its place before it has shown a token.
	strangerGrace = 5 * time.Second
)

// LimitConnections bounds a listener's connections. Its server calls [Connection.Admit] for each request that needs a token.
func LimitConnections(inner *net.TCPListener, limit int) net.Listener {
	return &listener{
		TCPListener: inner, grace: strangerGrace,
		regular: NewSlots(limit, "connections on this port", "--max-connections"), surplus: &Slots{limit: maxSurplus, full: net.ErrClosed},
	}
}

type listener struct {
	*net.TCPListener
	regular, surplus *Slots
	grace            time.Duration

	mu sync.Mutex
	// strangers are the regular connections that have not been admitted, oldest first.
	strangers list.List
}

func (l *listener) Accept() (net.Conn, error) {
	for {
		accepted, err := l.AcceptTCP()
		if err != nil {
			return nil, err
		}
		refusal := l.regular.Take()
		if refusal != nil && l.evictStranger() {
			refusal = l.regular.Take()
		}
		if refusal == nil {
			c := l.wrap(accepted, l.regular, nil)
			l.mu.Lock()
			c.stranger.Store(l.strangers.PushBack(c))
			l.mu.Unlock()
			return c, nil
		}
		if l.surplus.Take() == nil {
			c := l.wrap(accepted, l.surplus, refusal)
			time.AfterFunc(surplusLife, func() { _ = c.Close() })
			return c, nil
		}
		_ = accepted.Close() // nothing was read or written
	}
}

func (l *listener) wrap(accepted *net.TCPConn, slots *Slots, refusal error) *Connection {
	closed, markClosed := context.WithCancel(context.Background())
	return &Connection{
		TCPConn: accepted, listener: l, accepted: time.Now(), refusal: refusal, closed: closed,
		release: sync.OnceFunc(func() {
			slots.Release()
			markClosed()
		}),
	}
}

// evictStranger reports whether it has made a place.
func (l *listener) evictStranger() bool {
	l.mu.Lock()
	oldest := l.strangers.Front()
	l.mu.Unlock()
	if oldest == nil || time.Since(oldest.Value.(*Connection).accepted) < l.grace {
		return false
	}
	_ = oldest.Value.(*Connection).Close() // it may have just closed itself
	return true
}

// A Connection is a client's.
type Connection struct {
	*net.TCPConn
	// Unsent is the bytes of replies that wait for the client.
	Unsent atomic.Int64

	listener *listener
	accepted time.Time
	refusal  error
	stranger atomic.Pointer[list.Element]
	closed   context.Context
	release  func()
}

// localAddr carries a connection in the one thing of it that both gRPC and net/http show a handler.
type localAddr struct {
	net.Addr
	connection *Connection
}

// ConnectionAt returns the connection with a local address, or nil if that is no client's.
func ConnectionAt(local net.Addr) *Connection {
	carrier, _ := local.(localAddr)
	return carrier.connection
}

// LocalAddr can be given to [ConnectionAt].
func (c *Connection) LocalAddr() net.Addr { return localAddr{c.TCPConn.LocalAddr(), c} }

// Admit refuses a connection that is past the limit. Any other keeps its place from now on.
func (c *Connection) Admit() error {
	if c == nil {
		return nil
	}
	c.leaveStrangers()
	return c.refusal
}

func (c *Connection) leaveStrangers() {
	if place := c.stranger.Load(); place != nil && c.stranger.CompareAndSwap(place, nil) {
		c.listener.mu.Lock()
		defer c.listener.mu.Unlock()
		c.listener.strangers.Remove(place)
	}
}

// Closed is false for nil.
func (c *Connection) Closed() bool { return c != nil && c.closed.Err() != nil }

// AfterClose is [context.AfterFunc] for the end of the connection.
func (c *Connection) AfterClose(f func()) (stop func() bool) { return context.AfterFunc(c.closed, f) }

// Close gives up its place.
func (c *Connection) Close() error {
	c.leaveStrangers()
	c.release()
	return c.TCPConn.Close()
}
