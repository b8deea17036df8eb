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
)

// A Pool is the limits that some tables share, and the memory that they hold. It is safe for concurrent use.
type Pool struct {
	maxWriters int
	// writerBytes is a writer's share of maxBytes in one table.
	maxBytes, writerBytes int64
	bytes                 atomic.Int64
	// byOwner has an *atomic.Int64 for each. Owners are few, since each stands for a token.
	byOwner sync.Map
}

// NewPool returns the pool of so many tables. maxWriters is for each of them, and maxBytes for all.
func NewPool(tables, maxWriters int, maxBytes int64) *Pool {
	return &Pool{maxWriters: maxWriters, maxBytes: maxBytes, writerBytes: maxBytes / writerShare / int64(tables)}
}

// Bytes is what the open tables hold.
func (p *Pool) Bytes() int64 { return p.bytes.Load() }

// A holding is what one owner has in one table.
type holding struct {
	pool    *Pool // nil once the table is closed
	writers int
	bytes   int64
	// everywhere is the owner's bytes in all tables.
	everywhere *atomic.Int64
}

func (p *Pool) newHolding(owner naming.Owner) *holding {
	everywhere, _ := p.byOwner.LoadOrStore(owner, &atomic.Int64{})
	return &holding{pool: p, everywhere: everywhere.(*atomic.Int64)}
}

func (h *holding) charge(bytes int64) {
	if bytes != 0 && h.pool != nil {
		h.bytes += bytes
		h.everywhere.Add(bytes)
		h.pool.bytes.Add(bytes)
	}
}

func (p *Pool) crowdedBy(h *holding) bool { return h.everywhere.Load() > p.maxBytes/crowdedShare }

func (p *Pool) fullFor(h *holding) bool {
	return p.bytes.Load() > p.maxBytes && h.everywhere.Load() > p.maxBytes/reserveShare
}
