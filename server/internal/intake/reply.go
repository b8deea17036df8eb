package intake

import (
	"context"
	"time"

	"github.com/monro/monro/server/internal/fault"
)

const (
	// Replies that cost at most smallCost may fill a budget but for one part in modestShare, and those that cost at most
	// tinyCost but for one in tinyShare. So no flood shuts out smaller replies, and none shuts out small requests.
	modestShare, tinyShare, tinyCost = 8, 16, 256 << 10
	// maxWaitingReplies keeps a flood from taking all the places for requests while it waits.
	maxWaitingReplies = 64
)

var errNoRoomForReply = fault.Overloaded.Errorf("requests and replies are taking all the memory that they may; try again, ask for less at once, or raise --max-request-memory")

// A Reply is what one call holds while it builds its replies. It is safe for concurrent use.
type Reply struct {
	budget *Budget
	// crowding says that the client has yet to take earlier replies, so this one counts as large.
	crowding bool

	// The budget's lock guards the rest. held is charged and unforeseen together, unless it is too large to share the budget.
	held, charged, unforeseen int64
	patient, closed           bool
}

// OpenReply returns a reply for a client on a connection, which may be nil. It must be closed.
func (b *Budget) OpenReply(to *Connection) *Reply {
	return &Reply{budget: b, crowding: to != nil && to.Unsent.Load() > PieceBytes}
}

// BePatient lets a stream that is under way wait for as long as it takes, while it holds little.
func (r *Reply) BePatient() {
	r.budget.mu.Lock()
	defer r.budget.mu.Unlock()
	r.patient = true
}

// TryReserve charges for bytes that are yet to be allocated, if there is room.
func (r *Reply) TryReserve(bytes int64) bool {
	r.budget.mu.Lock()
	defer r.budget.mu.Unlock()
	return r.take(bytes)
}

// Reserve is TryReserve, but waits briefly for room.
func (r *Reply) Reserve(ctx context.Context, bytes int64) error {
	b := r.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	defer b.stopGrowing(r)
	for waited := time.Duration(0); !r.take(bytes); {
		holding := r.held > smallCost
		// Of replies that wait for each other, the one that has come furthest goes on.
		if rival, _ := b.growing.(*Reply); holding && (b.growing == nil || rival != nil && rival.held < r.held) {
			b.growing = r
			b.wake()
		}
		switch {
		case r.patient && !holding:
			b.wait(ctx, nil)
		case waited >= patience, holding && b.growing != r, !holding && b.waitingReplies >= maxWaitingReplies:
			return errNoRoomForReply
		default:
			began := time.Now()
			b.waitingReplies++
			b.wait(ctx, time.After(patience-waited))
			b.waitingReplies--
			waited += time.Since(began)
		}
		if ctx.Err() != nil {
			return fault.Ended(ctx)
		}
	}
	return nil
}

// Shortfall is how much more it would have to hold to hold so many bytes.
func (r *Reply) Shortfall(bytes int64) int64 {
	r.budget.mu.Lock()
	defer r.budget.mu.Unlock()
	return max(bytes-r.held, 0)
}

// take needs the lock.
func (r *Reply) take(bytes int64) bool {
	b, cost := r.budget, r.held+bytes
	others, ceiling := b.used-r.charged+b.unforeseen-r.unforeseen, b.forLarge()
	switch {
	case r.crowding || cost > smallCost:
		if b.growing != nil && b.growing != r && r.held <= smallCost {
			return false
		}
	case cost > tinyCost:
		ceiling = b.total - b.total/modestShare
	default:
		others, ceiling = b.used-r.charged, b.total-b.total/tinyShare
	}
	// A reply of any legal size succeeds when it is nearly alone.
	if others+cost > ceiling && others > b.total/tinyShare {
		return false
	}
	r.add(bytes, 0)
	return true
}

// add changes what is held by bytes, of which some are unforeseen. It needs the lock.
func (r *Reply) add(bytes, unforeseen int64) {
	if r.closed {
		return
	}
	b, before := r.budget, r.charged
	r.held, r.unforeseen, b.unforeseen = r.held+bytes, r.unforeseen+unforeseen, b.unforeseen+unforeseen
	r.charged = min(r.held-r.unforeseen, b.forLarge())
	if b.add(r.charged - before); unforeseen < 0 {
		b.wake()
	}
}

// Hold charges for bytes that have been allocated, and so cannot be refused.
func (r *Reply) Hold(bytes int64) {
	r.budget.mu.Lock()
	defer r.budget.mu.Unlock()
	if r.held+bytes > tinyCost {
		r.add(bytes, bytes)
	} else {
		r.add(bytes, 0)
	}
}

// Release gives some back.
func (r *Reply) Release(bytes int64) {
	r.budget.mu.Lock()
	defer r.budget.mu.Unlock()
	r.add(-bytes, -min(bytes, r.unforeseen))
}

// Close gives back everything.
func (r *Reply) Close() {
	r.budget.mu.Lock()
	defer r.budget.mu.Unlock()
	r.add(-r.held, -r.unforeseen)
	r.closed = true
}
