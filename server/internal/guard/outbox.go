package guard

import (
	"context"
	"slices"
	"sync"

	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/intake"
)

// keptBytes is the most that is left queued for a client that has stalled, so that it can read on to the call's status.
const keptBytes = 256 << 10

// An outbox is the replies of one call that gRPC has queued and not yet written. It may outlive the call.
//
// A server cannot make gRPC drop what is queued: even a call's status waits behind it. Only the client's
// reset of the stream does that, or the end of the connection. So a stalled call's parcels are emptied where they lie.
type outbox struct {
	budget *intake.Budget
	// conn is nil for the gateway and for other nodes, which time their own clients.
	conn *intake.Connection
	// departure runs from each piece that is written to the next.
	departure watchdog

	mu    sync.Mutex
	bytes int64
	// long are the parcels that are worth emptying.
	long []*parcel
	// reset says that the client has ended the call, abandoned that it has stalled, and forgotten that nothing is counted any more.
	reset, abandoned, forgotten bool
	// shrunk is closed when bytes falls. It is nil if nobody waits.
	shrunk chan struct{}
	// ended is set when the call has, and is told once nothing is left.
	ended  interface{ emptied() }
	unlink func() bool
}

func (o *outbox) add(p *parcel) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if p.cost > intake.PlainBytes {
		o.long = append(o.long, p)
	}
	if o.bytes == 0 {
		o.departure.start()
	}
	o.count(p.cost)
}

func (o *outbox) remove(p *parcel) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.long = slices.DeleteFunc(o.long, func(other *parcel) bool { return other == p })
	o.count(-p.cost)
	o.settle()
}

// count needs the lock.
func (o *outbox) count(bytes int64) {
	if o.forgotten {
		return
	}
	if o.bytes += bytes; o.abandoned {
		if !o.budget.Abandon(bytes) && bytes > 0 {
			_ = o.conn.Close() // it may be closed already
		}
	} else if o.budget.Add(bytes); o.conn != nil {
		o.conn.Unsent.Add(bytes)
	}
}

// settle tells those who wait for the outbox. It needs the lock.
func (o *outbox) settle() {
	if o.shrunk != nil {
		close(o.shrunk)
		o.shrunk = nil
	}
	if o.bytes == 0 {
		if o.departure.stop(); o.ended != nil {
			o.ended.emptied()
		}
		if o.unlink != nil {
			o.unlink()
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

// close is the end of the call, which is told, now or later, once nothing is left.
func (o *outbox) close(ended interface{ emptied() }) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.ended = ended; o.conn != nil && o.bytes > intake.PieceBytes {
		// Less can wait for the patrol's next look.
		o.unlink = o.conn.AfterClose(func() { o.stall() })
	}
	o.settle()
}

// stall is called when nothing has been written for a whole time-out, or the connection has closed. It reports whether the call is to be ended.
func (o *outbox) stall() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	switch {
	case o.bytes == 0: // the client has just caught up
	case o.conn.Closed():
		// gRPC drops what was queued without freeing it, and any call that is still under patrol keeps that from the collector.
		o.emptyLong()
		o.forget()
	case o.reset, o.conn == nil && o.ended != nil:
		o.forget()
	case o.conn == nil:
		o.departure.start()
	case !o.abandoned:
		o.abandon()
		return true
	}
	return false
}

// forget is for what gRPC has dropped without freeing it. It needs the lock.
func (o *outbox) forget() {
	o.count(-o.bytes)
	o.forgotten = true
	o.settle()
}

// abandon frees all but a little, and spares the connection, which may carry other calls. It needs the lock.
func (o *outbox) abandon() {
	left := o.bytes
	if o.count(-left); left > keptBytes {
		left -= o.emptyLong()
	}
	o.abandoned = true
	o.count(left)
}

func (o *outbox) emptyLong() (freed int64) {
	for _, p := range o.long {
		freed += p.empty()
	}
	return freed
}
