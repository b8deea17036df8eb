// Package intake bounds what clients can make the daemon hold outside the engine:
// connections, calls, and the memory of requests and replies.
package intake

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/status"

	"github.com/monro/monro/server/internal/fault"
)

const (
	// PieceBytes is how much a client must send, or take, within each time-out.
	PieceBytes = 64 << 10
	// patience is how long a request waits for room in all.
	patience = 500 * time.Millisecond
	// One part in smallShare of a budget is kept for requests that cost at most smallCost.
	smallShare, smallCost = 4, 1 << 20
	// A stream reads ahead of its answers by at most one part in streamShare.
	streamShare = 8
	// What stalled calls leave behind may take one part in abandonedShare, besides the budget.
	abandonedShare = 8
)

// A Budget is the memory that requests may take, from their first byte to their answer, and replies until the client has them.
type Budget struct {
	total     int64
	abandoned atomic.Int64

	mu   sync.Mutex
	used int64
	// unforeseen is what long replies have taken without being admitted for it. It keeps out all but the smallest requests and replies.
	unforeseen int64
	// growing is the one account or reply that may wait for more room while it holds some, and it goes before
	// new large ones. Several such could fill the budget, and then all wait for each other.
	growing        any
	waitingReplies int
	// freed is closed when room is made. It is nil if nobody waits.
	freed chan struct{}
}

// NewBudget returns a budget of so many bytes.
func NewBudget(total int64) *Budget { return &Budget{total: total} }

func (b *Budget) forLarge() int64 { return b.total - b.total/smallShare }

// Add charges for bytes that have been allocated or, if it is negative, gives them back.
func (b *Budget) Add(bytes int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.add(bytes)
}

func (b *Budget) add(bytes int64) {
	if b.used += bytes; bytes < 0 {
		b.wake()
	}
}

// Abandon is Add for what stalled calls leave on their connections. It reports whether there is room for all that.
func (b *Budget) Abandon(bytes int64) bool { return b.abandoned.Add(bytes) <= b.total/abandonedShare }

// Used is the bytes that are charged.
func (b *Budget) Used() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.used + b.unforeseen
}

// An Account is what the requests of one call hold. They are answered in order.
type Account struct {
	budget *Budget

	// The budget's lock guards the rest.
	arriving   int64
	unanswered []int64
	held       int64
	waited     time.Duration
	closed     bool
}

// Open returns an account, which must be closed.
func (b *Budget) Open() *Account { return &Account{budget: b} }

// Charge raises the cost of the request that is arriving to at least cost, before that
// is allocated. Without room it waits: for the call's own answers, and then briefly for others'.
func (a *Account) Charge(ctx context.Context, cost int64) error {
	b := a.budget
	forLarge := b.forLarge()
	if cost > forLarge {
		return TooLarge("the request would take over %d MiB to decode, the most that one may; send smaller batches, or raise --max-request-memory", forLarge>>20)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	defer b.stopGrowing(a)
	for !a.closed {
		more, ahead := max(cost-a.arriving, 0), len(a.unanswered) > 0
		used, ceiling := b.used+b.unforeseen, forLarge
		if cost <= smallCost && !ahead {
			used, ceiling = b.used, b.total
		} else if b.growing != nil && a.arriving == 0 {
			ceiling = 0
		}
		if more == 0 || used+more <= ceiling && (!ahead || a.held+more <= b.total/streamShare) {
			a.arriving, a.held, b.used = a.arriving+more, a.held+more, b.used+more
			return nil
		}
		holding := a.arriving > 0 && !ahead
		if holding && b.growing == nil {
			b.growing = a
		}
		if a.waited >= patience || holding && b.growing != a {
			return fault.Overloaded.Errorf("requests and replies are taking all the memory that they may; try again, or raise --max-request-memory")
		}
		if a.wait(ctx, ahead); ctx.Err() != nil {
			return fault.Ended(ctx)
		}
	}
	return context.Canceled
}

// wait lets go of the lock until room is made, or the request's patience ends.
func (a *Account) wait(ctx context.Context, ahead bool) {
	var impatient <-chan time.Time
	if !ahead {
		impatient = time.After(patience - a.waited)
		defer func(began time.Time) { a.waited += time.Since(began) }(time.Now())
	}
	a.budget.wait(ctx, impatient)
}

func (b *Budget) stopGrowing(who any) {
	if b.growing == who {
		b.growing = nil
		b.wake()
	}
}

// wait lets go of the lock until room is made, or impatient yields.
func (b *Budget) wait(ctx context.Context, impatient <-chan time.Time) {
	if b.freed == nil {
		b.freed = make(chan struct{})
	}
	freed := b.freed
	b.mu.Unlock()
	defer b.mu.Lock()
	select {
	case <-freed:
	case <-impatient:
	case <-ctx.Done():
	}
}

// Arrived ends a request. It is held until it is answered, and further charges are for the next.
func (a *Account) Arrived() {
	a.budget.mu.Lock()
	defer a.budget.mu.Unlock()
	a.unanswered, a.arriving, a.waited = append(a.unanswered, a.arriving), 0, 0
}

// Answered gives back the oldest request, if there is one.
func (a *Account) Answered() {
	a.budget.mu.Lock()
	defer a.budget.mu.Unlock()
	if len(a.unanswered) > 0 && !a.closed {
		a.release(a.unanswered[0])
		a.unanswered = a.unanswered[1:]
	}
}

// Close gives back everything.
func (a *Account) Close() {
	a.budget.mu.Lock()
	defer a.budget.mu.Unlock()
	a.closed = true
	a.release(a.held)
}

func (a *Account) release(bytes int64) {
	a.held -= bytes
	a.budget.add(-bytes)
}

func (b *Budget) wake() {
	if b.freed != nil {
		close(b.freed)
		b.freed = nil
	}
}

const sizeSubject = "request size"

// TooLarge returns the refusal of a request that could succeed in parts.
func TooLarge(format string, args ...any) error {
	return &fault.Error{
		Reason:  fault.LimitExceeded,
		Message: fmt.Sprintf(format, args...),
		Detail:  &errdetails.QuotaFailure{Violations: []*errdetails.QuotaFailure_Violation{{Subject: sizeSubject}}},
	}
}

// IsTooLarge knows an error of [TooLarge], even one that has come over gRPC.
func IsTooLarge(err error) bool {
	for _, detail := range status.Convert(err).Details() {
		if quota, ok := detail.(*errdetails.QuotaFailure); ok && len(quota.GetViolations()) > 0 {
			return quota.GetViolations()[0].GetSubject() == sizeSubject
		}
	}
	return false
}
