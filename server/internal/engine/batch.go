package engine

import (
	"slices"
	"sync"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// A batch is a request's columns, sorted out by shard. Batches are reused, so
// that an observation allocates nothing.
type batch struct {
	*monrov1.ObserveRequest
	runs  []run // one per name
	parts []part
	// partOf maps a shard's index to its place in parts, plus 1.
	partOf []int
}

// A run is the observations of one entry of names.
type run struct {
	entry *entry // nil if the name is unknown
	hash  uint64 // of the name, for the index
	Span
	// before is set only for a batch that wants newer observations.
	before instance.Latest
	// next is the following run on the same shard, or -1.
	next int
}

// A part is the runs of one shard.
type part struct {
	shard       *shard
	first, last int
}

var batches = sync.Pool{New: func() any { return &batch{} }}

// checkColumns checks what can be checked without the estimators.
func checkColumns(req *monrov1.ObserveRequest) error {
	names := len(req.GetNames())
	switch {
	case names == 0:
		return fault.MalformedBatch.Errorf("the batch has no names")
	case len(req.GetValues()) == 0:
		return fault.MalformedBatch.Errorf("the batch has no values")
	case len(req.GetCounts()) != 0 && len(req.GetCounts()) != names:
		return fault.MalformedBatch.Errorf("the batch has %d names but %d counts; want one count per name, or none", names, len(req.GetCounts()))
	case len(req.GetWidths()) != 0 && len(req.GetWidths()) != names:
		return fault.MalformedBatch.Errorf("the batch has %d names but %d widths; want one width per name, or none", names, len(req.GetWidths()))
	case slices.Contains(req.GetWidths(), 0):
		return fault.MalformedBatch.Errorf("the batch has a width of 0; an observation has at least one value")
	}
	return nil
}

// split groups the names by shard.
func (e *Engine) split(req *monrov1.ObserveRequest) *batch {
	b := batches.Get().(*batch)
	b.ObserveRequest = req
	b.partOf = slices.Grow(b.partOf[:0], len(e.shards))[:len(e.shards)]
	clear(b.partOf)
	for i, name := range req.GetNames() {
		b.runs = append(b.runs, run{hash: hashName(name), next: -1})
		index := e.ShardOf(name)
		if b.partOf[index] == 0 {
			b.parts = append(b.parts, part{shard: e.shards[index].Load(), first: i, last: i})
			b.partOf[index] = len(b.parts)
			continue
		}
		p := &b.parts[b.partOf[index]-1]
		b.runs[p.last].next, p.last = i, i
	}
	return b
}

func (b *batch) free() {
	clear(b.runs)
	clear(b.parts)
	b.ObserveRequest, b.runs, b.parts = nil, b.runs[:0], b.parts[:0]
	batches.Put(b)
}

// layOut places every run among the values, once the runs have the widths of their estimators.
func (b *batch) layOut() error {
	// Counted in floats, which no counts and widths can overflow.
	var known, unknown float64 // values of known width; observations of unknown width
	stranger, strangers := "", 0
	for i := range b.runs {
		r := &b.runs[i]
		if len(b.Widths) > 0 {
			r.Width = int(b.Widths[i])
		}
		r.Count = b.count(i)
		known += float64(r.Count) * float64(r.Width)
		if r.Width == 0 && r.Count > 0 {
			if unknown += float64(r.Count); strangers == 0 || b.Names[i] != stranger {
				stranger, strangers = b.Names[i], strangers+1
			}
		}
	}
	left := float64(len(b.Values)) - known
	if left < unknown || unknown == 0 && left != 0 {
		return b.ragged(known + unknown)
	}
	// Names that do not exist share what is left, if there is only one way to share it.
	if left != unknown && (strangers > 1 || int(left)%int(unknown) != 0) {
		return fault.MalformedBatch.Errorf("no estimator is named %q, so the values cannot be told apart; create it, or state the widths", naming.Clip(stranger))
	}
	index, offset := 0, 0
	for i := range b.runs {
		r := &b.runs[i]
		if r.Width == 0 && r.Count > 0 {
			r.Width = int(left / unknown)
		}
		r.Index, r.Offset = index, offset
		index, offset = index+r.Count, offset+r.Count*r.Width
	}
	if len(b.Times) != 0 && len(b.Times) != index {
		return fault.MalformedBatch.Errorf("the batch has %d observations but %d times; want one time per observation, or none", index, len(b.Times))
	}
	return nil
}

func (b *batch) count(i int) int {
	switch width := b.runs[i].Width; {
	case len(b.Counts) > 0:
		return int(b.Counts[i])
	case len(b.runs) > 1:
		return 1
	case width > 0:
		return len(b.Values) / width
	case len(b.Times) > 0:
		return len(b.Times)
	}
	return len(b.Values)
}

func (b *batch) ragged(wanted float64) error {
	if len(b.runs) == 1 && len(b.Counts) == 0 && b.runs[0].Width > 0 {
		return fault.MalformedBatch.Errorf("the batch has %d values, but an observation of %q is %d; want a multiple of that", len(b.Values), naming.Clip(b.Names[0]), b.runs[0].Width)
	}
	return fault.MalformedBatch.Errorf("the batch has %d values, but its names, counts and widths call for %.0f", len(b.Values), wanted)
}
