package engine

import (
	"slices"
	"sync"

	"github.com/monro/monro/server/internal/engine/batch"
)

// A routes is the names of a batch, sorted out by shard. It is reused, so that an observation allocates nothing.
type routes struct {
	// There is a span and a target for each name.
	spans   []batch.Span
	targets []target
	byShard []route
	// placeOf maps a shard's index to its place in byShard, plus 1.
	placeOf []int
}

// A target is the estimator of one of a batch's names.
type target struct {
	entry *entry // nil if the name is unknown
	hash  uint64 // of the name, for the index
	// next is the following target on the same shard, or -1.
	next int
}

// A route is the targets on one shard.
type route struct {
	shard       *shard
	first, last int
}

var spareRoutes = sync.Pool{New: func() any { return &routes{} }}

func (ss *Shards) route(names []string) *routes {
	rs := spareRoutes.Get().(*routes)
	rs.spans, rs.targets, rs.placeOf = zeros(rs.spans, len(names)), zeros(rs.targets, len(names)), zeros(rs.placeOf, len(ss.slots))
	for i, name := range names {
		rs.targets[i].hash, rs.targets[i].next = hashName(name), -1
		index := ss.Of(name)
		if rs.placeOf[index] == 0 {
			rs.byShard = append(rs.byShard, route{shard: ss.at(index), first: i, last: i})
			rs.placeOf[index] = len(rs.byShard)
			continue
		}
		r := &rs.byShard[rs.placeOf[index]-1]
		rs.targets[r.last].next, r.last = i, i
	}
	return rs
}

// zeros returns n of them, in the memory of old if that has room.
func zeros[T any](old []T, n int) []T {
	old = slices.Grow(old[:0], n)[:n]
	clear(old)
	return old
}

func (rs *routes) free() {
	clear(rs.targets)
	clear(rs.byShard)
	rs.byShard = rs.byShard[:0]
	spareRoutes.Put(rs)
}
