package mqtt

import (
	"testing"
	"time"
)

func TestABacklogLastsUntilTheBrokerHasNothingMoreToSend(t *testing.T) {
	const handshake = 100 * time.Millisecond
	var b backlog
	now := time.Now()
	arrive := func(what string, after time.Duration, idle, want bool) {
		t.Helper()
		if now = now.Add(after); b.has(now, idle) != want {
			t.Errorf("%s: want %v", what, want)
		}
	}
	b.connecting(now)
	b.connected(false, handshake, now)
	arrive("in a new session", 0, true, false)

	b.connecting(now)
	arrive("during a slow handshake", time.Second, true, true)
	b.connected(true, handshake, now)
	arrive("while the disk holds up the acknowledgements", 3*handshake, false, true)
	b.acknowledged(now, now.Add(3*handshake))
	arrive("a round trip after them", 3*handshake+handshake/2, true, true)
	arrive("after a pause", 2*handshake, true, false)
	arrive("in a live burst", time.Microsecond, false, false)

	first := now
	now = now.Add(time.Hour)
	b.acknowledged(first, now)
	arrive("after a stall", time.Millisecond, true, true)
	arrive("from a broker that is never quiet", maxCatchUp, false, false)
}
