package guard_test

import (
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestAConnectionWhoseDataIsNotAcknowledgedTimesOut(t *testing.T) {
	r := newRig(t, 1, time.Minute)
	r.ask(t.Context(), get)
	raw, err := r.listener.conn.Load().SyscallConn()
	r.must(err)
	var milliseconds int
	r.must(raw.Control(func(socket uintptr) {
		milliseconds, err = unix.GetsockoptInt(int(socket), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT)
	}))
	if got := time.Duration(milliseconds) * time.Millisecond; got != 2*time.Minute || err != nil {
		t.Errorf("TCP_USER_TIMEOUT is %v, %v; want two client time-outs", got, err)
	}
}
