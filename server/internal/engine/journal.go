package engine

import (
	"encoding/binary"
	"math"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/floatbytes"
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

// appendRun is [item.code] for a run, which is written for every observation.
func appendRun(record []byte, incarnation uint64, values []float64, times []int64) []byte {
	record = binary.AppendUvarint(append(record, byte(runItem)), incarnation)
	record = floatbytes.Append(binary.AppendUvarint(record, uint64(len(values))), values)
	record = binary.AppendUvarint(record, uint64(len(times)))
	var previous int64
	for _, at := range times {
		record, previous = binary.AppendVarint(record, at-previous), at
	}
	return record
}

// weighJournal tells the next commit what has been journalled since it was last told.
func (s *shard) weighJournal() {
	if len(s.record) > s.weighed {
		s.commits.Schedule(len(s.record) - s.weighed)
		s.weighed = len(s.record)
	}
}

// journal adds an item to the record that the next commit will write.
func (s *shard) journal(it *item) {
	c := codec.Writer(s.record)
	it.code(&c)
	if err := c.Err(); err != nil {
		panic(err) // estimators accept, and return, only finite values
	}
	s.commits.Schedule(0)
	s.record = c.Buffer()
}

// counted records observations that e has just accepted.
func (s *shard) counted(e *entry, count int, values []float64, times []int64, arrival int64) {
	s.engine.watchers.Changed(e.name)
	if !s.durable() {
		return
	}
	// A run that outweighs its state would only be trimmed. It counts towards a checkpoint all the same.
	if size := floatbytes.Size * len(values); size > e.savedBytes+recordOverhead {
		s.save(e.name)
		s.journalBytes += size
		s.commits.Schedule(size)
		return
	}
	if arrival != s.arrival || len(s.record) == 0 { // which also enlists the shard
		s.arrival = arrival
		s.journal(&item{tag: arrivalItem, arrival: arrival})
	}
	s.record = appendRun(s.record, e.incarnation, values, times)
	s.markDirty(e, count)
}
