package engine

import (
	"math"

	"github.com/monro/monro/internal/codec"
)

// A journal record is items end to end. Each is a tag, and then
//
//	arrival   the time at which the runs after it arrived
//	run       incarnation | values | times, each as the step from the one before
//	receipt   writer | sequence acknowledged | receipt
//	release   writer
type itemTag uint8

const (
	arrivalItem itemTag = iota
	runItem
	receiptItem
	releaseItem
)

// An item is one thing that happened to a shard. Its tag says which fields count.
type item struct {
	tag     itemTag
	arrival int64

	incarnation uint64
	values      []float64
	times       []int64

	writer       string
	acknowledged uint64
	receipt      receipt
}

func (it *item) code(c *codec.Codec) {
	codec.Bounded(c, &it.tag, releaseItem)
	switch it.tag {
	case arrivalItem:
		c.Int(&it.arrival)
	case runItem:
		c.Uint(&it.incarnation)
		c.FloatSlice(&it.values, math.MaxInt)
		codec.Resize(c, &it.times, len(it.values))
		var previous int64
		for i := range it.times {
			step := it.times[i] - previous
			c.Int(&step)
			if previous += step; c.Reading() {
				it.times[i] = previous
			}
		}
	case receiptItem:
		c.String(&it.writer)
		c.Uint(&it.acknowledged)
		it.receipt.code(c)
	case releaseItem:
		c.String(&it.writer)
	}
}

// journal adds an item to the record that the next commit will write.
func (s *shard) journal(it *item) {
	c := codec.Writer(s.record)
	it.code(&c)
	if err := c.Err(); err != nil {
		panic(err) // estimators accept, and return, only finite values
	}
	s.enlist().bytes.Add(int64(len(c.Buffer()) - len(s.record)))
	s.record = c.Buffer()
}

// counted records observations that e has just accepted.
func (s *shard) counted(e *entry, values []float64, times []int64, arrival int64) {
	s.engine.watchers.changed(e.name)
	if !s.durable() {
		return
	}
	if arrival != s.arrival {
		s.arrival = arrival
		s.journal(&item{tag: arrivalItem, arrival: arrival})
	}
	s.journal(&item{tag: runItem, incarnation: e.incarnation, values: values, times: times})
	s.markDirty(e, len(values)/e.width)
}
