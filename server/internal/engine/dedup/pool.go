package dedup

import (
	"sync"
	"sync/atomic"

	"github.com/monro/monro/server/internal/naming"
)

const (
	// An owner that holds no more than 1/reserveShare of a limit may go on past it, so that no other can lock it out.
	reserveShare = 16
	// Once an owner holds over 1/crowdedShare of the memory, each of its writers is cut down to 1/writerShare.
	crowdedShare, writerShare = 2, 4
	// The totals may be behind by 1/slackShare of the memory, for each owner. Every batch would otherwise write to them from all its shards.
	slackShare = 256
)

// A Pool is the limits that some tables share, and the memory that they hold. It is safe for concurrent use.
type Pool struct {
	maxWriters int
	// writerBytes is a writer's share of maxBytes in one table, and slack is by how much a holding may be ahead of the totals.
	maxBytes, writerBytes, slack int64
	bytes                        atomic.Int64
	// byOwner has an *atomic.Int64 for each. Owners are few, since each stands for a token.
	byOwner sync.Map
}

// NewPool returns the pool of so many tables. maxWriters is for each of them, and maxBytes for all.
func NewPool(tables, maxWriters int, maxBytes int64) *Pool {
	each := maxBytes / int64(tables)
	return &Pool{maxWriters: maxWriters, maxBytes: maxBytes, writerBytes: each / writerShare, slack: each / slackShare}
}

// Bytes is about what the open tables hold.
func (p *Pool) Bytes() int64 { return p.bytes.Load() }

// A holding is what one owner has in one table.
type holding struct {
	pool    *Pool // nil once the table is closed
	writers int
	// The totals have reported of its bytes.
	bytes, reported int64
	// everywhere is the owner's bytes in all tables.
	everywhere *atomic.Int64
}

func (p *Pool) newHolding(owner naming.Owner) *holding {
	everywhere, _ := p.byOwner.LoadOrStore(owner, &atomic.Int64{})
	return &holding{pool: p, everywhere: everywhere.(*atomic.Int64)}
}

func (h *holding) charge(bytes int64) {
	h.bytes += bytes
	if change := h.bytes - h.reported; h.pool != nil && (max(change, -change) > h.pool.slack || h.bytes == 0) {
		h.everywhere.Add(change)
		h.pool.bytes.Add(change)
		h.reported = h.bytes
	}
}

func (p *Pool) crowdedBy(h *holding) bool { return h.everywhere.Load() > p.maxBytes/crowdedShare }

func (p *Pool) fullFor(h *holding) bool {
	return p.bytes.Load() > p.maxBytes && h.everywhere.Load() > p.maxBytes/reserveShare
}
