package brokertest

import (
	"bytes"
	"io"
	"net"
	"sync"
	"sync/atomic"
)

// A Relay stands between a client and the broker, as a network that can fail.
type Relay struct {
	URL string
	// Refuses5 has it answer a client of MQTT 5 as a broker of 3.1.1 must.
	Refuses5 atomic.Bool

	muted atomic.Pointer[func() bool]
	open  sync.Map // of net.Conn
}

// NewRelay returns one that passes everything on.
func (b *Broker) NewRelay() *Relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	b.must(err)
	r := &Relay{URL: "tcp://" + listener.Addr().String()}
	r.Mute(func() bool { return false })
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go r.carry(client, "127.0.0.1:"+b.Port)
		}
	}()
	b.t.Cleanup(func() {
		_ = listener.Close()
		r.Cut()
	})
	return r
}

// Mute loses what a client sends, such as its acknowledgements, from when a condition holds until that connection ends.
func (r *Relay) Mute(when func() bool) { r.muted.Store(&when) }

// Cut ends every connection.
func (r *Relay) Cut() {
	for client := range r.open.Range {
		_ = client.(net.Conn).Close()
	}
}

func (r *Relay) carry(client net.Conn, address string) {
	const version5, unacceptableVersion = "\x00\x04MQTT\x05", "\x20\x02\x00\x01"
	r.open.Store(client, nil)
	defer r.open.Delete(client)
	defer client.Close()
	broker, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer broker.Close()
	go func() {
		_, _ = io.Copy(client, broker)
		_ = client.Close()
	}()
	for buffer, muted := make([]byte, 4096), false; err == nil; {
		var n int
		if n, err = client.Read(buffer); r.Refuses5.Load() && bytes.Contains(buffer[:n], []byte(version5)) {
			_, _ = io.WriteString(client, unacceptableVersion)
			return
		}
		if muted = muted || (*r.muted.Load())(); !muted {
			_, _ = broker.Write(buffer[:n]) // the reader of a connection that has ended closes the other
		}
	}
}
