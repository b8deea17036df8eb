package intake

import (
	"net"
	"testing"
	"time"

	"github.com/monro/monro/server/internal/fault"
)

func TestOnAFullPortAConnectionThatShowedNoTokenGivesWay(t *testing.T) {
	port, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer port.Close()
	l := LimitConnections(port, 2).(*listener)
	connect := func() *Connection {
		client, err := net.Dial("tcp", port.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = client.Close() })
		accepted, err := l.Accept()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = accepted.Close() })
		return ConnectionAt(accepted.LocalAddr())
	}
	known, stranger := connect(), connect()
	if err := known.Admit(); err != nil {
		t.Fatal(err)
	}
	l.grace = time.Hour
	if err := connect().Admit(); fault.ReasonOf(err) != fault.Overloaded {
		t.Errorf("while the stranger is new: %v", err)
	}
	l.grace = 0
	if err := connect().Admit(); err != nil || stranger.closed.Err() == nil {
		t.Errorf("after that: %v, and the stranger has ended with %v", err, stranger.closed.Err())
	}
	if err := connect().Admit(); fault.ReasonOf(err) != fault.Overloaded || known.closed.Err() != nil {
		t.Errorf("with no stranger left: %v, and the first has ended with %v", err, known.closed.Err())
	}
}
