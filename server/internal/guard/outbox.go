package guard

import (
	"context"
	"sync"

	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/intake"
)

// maxAbandonedBytes is how much of its stalled calls' replies a connection may keep, like its buffers, without a charge.
const maxAbandonedBytes = 256 << 10

// An outbox is the replies of one call that gRPC has queued and not yet written. It may outlive the call.
//
// A server cannot make gRPC drop what is queued: even a call's status waits behind it.
// Only the client's reset of the stream does that, or the end of the connection.
type outbox struct {
	budget *intake.Budget
	// conn is nil for the gateway and for other nodes, which time their own clients.
	conn *intake.Connection
	// departure runs from each piece that is written to the next.
	departure watchdog

	mu    sync.Mutex
	bytes int64
	// abandoned says that the bytes are no longer charged, and reset that the client has ended the call.
	abandoned, reset bool
	// shrunk is closed when bytes falls. It is nil if nobody waits.
	shrunk chan struct{}
	// emptied is set when the call has ended, and is called once nothing is left to watch.
	emptied func()
}

// add counts a parcel that is queued or, if bytes is negative, one that has gone.
func (o *outbox) add(bytes int64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.bytes += bytes; o.abandoned {
		if o.conn != nil {
			o.conn.Abandoned.Add(bytes)
		}
		return
	}
	o.charge(bytes)
	if o.bytes == bytes {
		o.departure.start()
	}
	o.settle()
}

func (o *outbox) charge(bytes int64) {
	if o.budget.Add(bytes); o.conn != nil {
		o.conn.Unsent.Add(bytes)
	}
}

// settle tells those who wait for the outbox. It needs the lock.
func (o *outbox) settle() {
	if o.shrunk != nil {
		close(o.shrunk)
		o.shrunk = nil
	}
	if o.bytes == 0 || o.abandoned {
		if o.departure.stop(); o.emptied != nil {
			o.emptied()
			o.emptied = nil
		}
	}
}

func (o *outbox) noteReset() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.reset = true
}

// AwaitClient returns once at most a piece is left to write.
func (o *outbox) AwaitClient(ctx context.Context) error {
	for {
		o.mu.Lock()
		if o.bytes <= intake.PieceBytes {
			o.mu.Unlock()
			return nil
		} else if o.shrunk == nil {
			o.shrunk = make(chan struct{})
		}
		shrunk := o.shrunk
		o.mu.Unlock()
		select {
		case <-shrunk:
		case <-ctx.Done():
			return fault.Ended(ctx)
		}
	}
}

// close is the end of the call. It calls done, now or later, once nothing is charged.
func (o *outbox) close(done func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.emptied = done; o.conn != nil && o.bytes > 0 {
		// gRPC leaves what a closed connection had queued to the garbage collector, without a word.
		unlink := o.conn.AfterClose(o.abandon)
		o.emptied = func() {
			unlink()
			done()
		}
	}
	o.settle()
}

// stall is called when nothing has been written for a whole time-out. It reports whether the call is to be ended.
func (o *outbox) stall() bool {
	o.mu.Lock()
	excused := o.conn == nil && o.emptied == nil
	o.mu.Unlock()
	if excused {
		o.departure.start()
	} else {
		o.abandon()
	}
	return !excused
}

// abandon stops charging. It spares the connection, which may carry other calls, only while that holds little.
func (o *outbox) abandon() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.abandoned {
		return
	}
	if o.conn != nil && o.reset {
		// gRPC has dropped the bytes, so they are not held against the connection.
		o.conn.Unsent.Add(-o.bytes)
		o.conn = nil
	} else if o.conn != nil && o.conn.Abandoned.Add(o.bytes) > maxAbandonedBytes {
		_ = o.conn.Close() // it may be closed already
	}
	o.charge(-o.bytes)
	o.abandoned = true
	o.settle()
}
