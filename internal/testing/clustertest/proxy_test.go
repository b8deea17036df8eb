//go:build unix

package clustertest

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// The types of the messages of PostgreSQL's protocol that the proxy looks at.
const parseMessage, bindMessage, syncMessage, bindCompleteMessage = 'P', 'B', 'S', '2'

// A moment is a point in a commit's round trip.
type moment int

const (
	// beforeStatement and beforeSync silence the proxy. At the second, the statement has run and holds its locks.
	beforeStatement moment = iota
	beforeSync
	// beforeAnswer breaks the one connection, once the commit is durable.
	beforeAnswer
)

// A trap waits for the next commit that contains a marker.
type trap struct {
	at     moment
	marker string
	// ran is closed if the database takes the statement up, however late.
	sprung, ran chan struct{}
}

// A proxy is one node's network on the way to the database.
type proxy struct {
	address, database string
	armed             atomic.Pointer[trap]
	// pooling hides whose the new sessions are, as a pooler may, so that other nodes cannot end them.
	pooling, refusing atomic.Bool
	// silence is held for writing while nothing gets through, not even the end of a connection.
	silence sync.RWMutex
	silent  atomic.Bool
	open    sync.Map // of *net.TCPConn
}

func newProxy(t *testing.T, database string) *proxy {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	p := &proxy{address: listener.Addr().String(), database: database}
	go func() {
		for node, err := listener.Accept(); err == nil; node, err = listener.Accept() {
			go p.carry(node.(*net.TCPConn))
		}
	}()
	t.Cleanup(func() {
		_ = listener.Close()
		p.heal()
		p.reset()
	})
	return p
}

func (p *proxy) arm(at moment, marker string) *trap {
	set := &trap{at, marker, make(chan struct{}), make(chan struct{})}
	p.armed.Store(set)
	return set
}

func (p *proxy) reset() {
	for conn := range p.open.Range {
		_ = conn.(*net.TCPConn).SetLinger(0)
		_ = conn.(*net.TCPConn).Close()
	}
}

func (p *proxy) fallSilent() {
	p.silence.Lock()
	p.silent.Store(true)
}

// heal delivers all that was held back.
func (p *proxy) heal() {
	p.refusing.Store(false)
	p.pooling.Store(false)
	if p.silent.Swap(false) {
		p.silence.Unlock()
	}
}

func (p *proxy) awaitPassage() {
	p.silence.RLock()
	defer p.silence.RUnlock()
}

func (p *proxy) carry(node *net.TCPConn) {
	p.open.Store(node, nil)
	defer p.open.Delete(node)
	defer node.Close()
	if p.awaitPassage(); p.refusing.Load() {
		return
	}
	database, err := net.Dial("tcp", p.database)
	if err != nil {
		return
	}
	defer database.Close()
	s := &session{proxy: p}
	go func() {
		s.carryRequests(bufio.NewWriter(database), bufio.NewReader(node))
		p.awaitPassage()
		_ = database.(*net.TCPConn).CloseWrite()
	}()
	s.carryAnswers(node, database)
}

// A session is one connection through the proxy.
type session struct {
	*proxy
	// commitName is that of the prepared statement, and caught the trap that waits for this session's next answer.
	commitName []byte
	caught     atomic.Pointer[trap]
}

func (s *session) carryRequests(database *bufio.Writer, node *bufio.Reader) {
	// The first message has no type.
	message, err := readMessage(node, 0)
	if s.pooling.Load() {
		message = bytes.Replace(message, []byte("application_name\x00monro"), []byte("application_name\x00proxy"), 1)
	}
	var due *trap
	for ; err == nil; message, err = readMessage(node, 1) {
		if set := s.armed.Load(); s.isCommit(message) && set != nil && bytes.Contains(message, []byte(set.marker)) && s.armed.CompareAndSwap(set, nil) {
			due = set
			s.caught.Store(set)
		}
		if due != nil && (due.at == beforeStatement || due.at == beforeSync && message[0] == syncMessage) {
			_ = database.Flush()
			s.fallSilent()
			close(due.sprung)
			due = nil
		}
		s.awaitPassage()
		if _, _ = database.Write(message); node.Buffered() == 0 && database.Flush() != nil {
			return
		}
	}
}

func (s *session) isCommit(message []byte) bool {
	const header = 5
	if message[0] == parseMessage && bytes.Contains(message, []byte("WITH fence")) {
		s.commitName, _, _ = bytes.Cut(message[header:], []byte{0})
	}
	return message[0] == bindMessage && s.commitName != nil && bytes.HasPrefix(message[header+1:], s.commitName)
}

func (s *session) carryAnswers(node io.Writer, database io.Reader) {
	for buffer := make([]byte, 64<<10); ; {
		n, err := database.Read(buffer)
		if set := s.caught.Swap(nil); set != nil {
			if n > 0 && buffer[0] == bindCompleteMessage {
				close(set.ran)
			}
			if set.at == beforeAnswer {
				close(set.sprung)
				return
			}
		}
		s.awaitPassage()
		if _, lost := node.Write(buffer[:n]); err != nil || lost != nil {
			return
		}
	}
}

// readMessage reads one whose length, which counts itself, comes after so many bytes.
func readMessage(from *bufio.Reader, before int) ([]byte, error) {
	header, err := from.Peek(before + 4)
	if err != nil {
		return nil, err
	}
	message := make([]byte, before+int(binary.BigEndian.Uint32(header[before:])))
	_, err = io.ReadFull(from, message)
	return message, err
}
