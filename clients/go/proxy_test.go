package monro_test

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// A proxy stands between a client and a daemon, and loses what it is told to.
type proxy struct {
	address string
	// mute discards what the daemon sends, and deaf what the client does.
	mute, deaf atomic.Bool
	// budget, if set, says how many of the client's bytes the next connection carries before it breaks.
	budget func() int64

	mu          sync.Mutex
	connections []net.Conn
	accepted    atomic.Int64
	// carried counts the client's bytes.
	carried atomic.Int64
}

func newProxy(t *testing.T, daemon string, budget func() int64) *proxy {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	p := &proxy{address: listener.Addr().String(), budget: budget}
	var accepting, carrying sync.WaitGroup
	accepting.Go(func() {
		for {
			front, err := listener.Accept()
			if err != nil {
				return
			}
			back, err := net.Dial("tcp", daemon)
			if err != nil {
				_ = front.Close()
				continue
			}
			p.carry(&carrying, front, back)
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		accepting.Wait()
		p.cut()
		carrying.Wait()
	})
	return p
}

func (p *proxy) carry(group *sync.WaitGroup, front, back net.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.connections = append(p.connections, front, back)
	p.accepted.Add(1)
	requests := io.Reader(front)
	if p.budget != nil {
		requests = io.LimitReader(front, p.budget())
	}
	pipe := func(to io.Writer, from io.Reader) {
		_, _ = io.Copy(to, from)
		_, _ = front.Close(), back.Close()
	}
	group.Go(func() { pipe(counted{mutable{back, &p.deaf}, &p.carried}, requests) })
	group.Go(func() { pipe(mutable{front, &p.mute}, back) })
}

// cut breaks every connection, and ends the muting for the next.
func (p *proxy) cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.connections {
		_ = c.Close()
	}
	p.connections = nil
	p.mute.Store(false)
	p.deaf.Store(false)
}

type mutable struct {
	io.Writer
	mute *atomic.Bool
}

func (m mutable) Write(data []byte) (int, error) {
	if m.mute.Load() {
		return len(data), nil
	}
	return m.Writer.Write(data)
}

type counted struct {
	io.Writer
	bytes *atomic.Int64
}

func (c counted) Write(data []byte) (int, error) {
	c.bytes.Add(int64(len(data)))
	return c.Writer.Write(data)
}
