package mqtt

import "time"

const (
	// A broker with a backlog sends more within a round trip of an acknowledgement, for which minQuiet is the least allowance.
	minQuiet = 20 * time.Millisecond
	// A busy broker is never that quiet, so a backlog is taken to be over after maxCatchUp.
	maxCatchUp = time.Minute
	// A batch that takes longer than maxDelay from its first message to its acknowledgements may have left a backlog.
	maxDelay = time.Second
)

// A backlog is the messages that have waited at the broker. They come in a burst, whose times of arrival would
// make hours of a signal look like one moment's noise. Without a time, each is taken to be one usual spacing after the last.
type backlog struct {
	// quiet is a pause that would not come within one.
	quiet time.Duration
	// until is when it is over at the latest, and active when a message last came or was acknowledged.
	until, active time.Time
}

func (b *backlog) expect(now time.Time) { b.until, b.active = now.Add(maxCatchUp), now }

// connecting is told before a connection's first message, and connected once it is known whether anything was kept for it.
func (b *backlog) connecting(now time.Time) {
	b.expect(now)
	b.quiet = maxCatchUp
}

func (b *backlog) connected(resumed bool, handshake time.Duration, now time.Time) {
	if b.quiet, b.active = max(minQuiet, handshake), now; !resumed {
		b.until = now
	}
}

func (b *backlog) acknowledged(firstArrival, now time.Time) {
	if b.active = now; now.Sub(firstArrival) > maxDelay {
		b.expect(now)
	}
}

// has is asked of each message. idle says that all before it have been acknowledged.
func (b *backlog) has(arrival time.Time, idle bool) bool {
	if idle && arrival.Sub(b.active) > b.quiet {
		b.until = arrival
	}
	b.active = arrival
	return arrival.Before(b.until)
}
