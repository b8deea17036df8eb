package monro

import (
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	maxBatchObservations = 4096
	maxBatchBytes        = 1 << 20
	// maxWidth keeps one observation well inside the daemon's limit on a message.
	maxWidth = maxBatchBytes / 8
	// entryOverhead is about what a name costs beyond its bytes: its framing, count and width.
	entryOverhead = 8
)

// A batch is a run of a writer's observations, which are sent, and sent again, together.
type batch struct {
	request monrov1.ObserveRequest
	// first is the place of its first observation among the writer's.
	first uint64
	count uint32
	bytes int
	// sentAt is when it was first sent, or zero.
	sentAt time.Time
	// parts are what routes cut it into. Neither changes once it has been sent.
	parts  []*part
	routes *routes
}

// A shape is the lengths of a batch's columns.
type shape struct{ names, values, times int }

func (b *batch) shape() shape {
	return shape{len(b.request.Names), len(b.request.Values), len(b.request.Times)}
}

// newBatch has room for a batch like the last, so that a steady writer allocates
// each column once. Batches are not recycled, since gRPC may read what it has sent at any later time.
func newBatch(first uint64, room shape) *batch {
	return &batch{first: first, request: monrov1.ObserveRequest{
		Names:  make([]string, 0, room.names),
		Counts: make([]uint32, 0, room.names),
		Widths: make([]uint32, 0, room.names),
		Values: make([]float64, 0, room.values),
		Times:  make([]int64, 0, room.times),
	}}
}

// takes reports whether an observation can join a batch that is not empty.
// Either all observations of a batch have a time, or none has.
func (b *batch) takes(timed bool) bool {
	return b.count < maxBatchObservations && b.bytes < maxBatchBytes && timed == (len(b.request.Times) > 0)
}

// add appends one observation. Stating its width means that a wrong one is
// refused alone, instead of shifting the values of those after it.
func (b *batch) add(name string, values []float64, unixNano int64, timed bool) {
	r, width := &b.request, uint32(len(values))
	if last := len(r.Names) - 1; last >= 0 && r.Names[last] == name && r.Widths[last] == width {
		r.Counts[last]++
	} else {
		r.Names, r.Counts, r.Widths = append(r.Names, name), append(r.Counts, 1), append(r.Widths, width)
		b.bytes += len(name) + entryOverhead
	}
	r.Values = append(r.Values, values...)
	b.bytes += 8 * len(values)
	if timed {
		r.Times = append(r.Times, unixNano)
		b.bytes += 8
	}
	b.count++
}
