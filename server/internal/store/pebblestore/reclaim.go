package pebblestore

import (
	"context"
	"errors"
	"math/bits"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// What is deleted or replaced takes room until a compaction comes to it. Pebble starts one only as more is
// written, which on a full disk is never. So the store then compacts by itself, and a slice of the shards at
// a time, since a compaction frees its input only after it has written its output.
const (
	// A slice has leastSlice shards, or one in slicesPerDoubling of the power of two that it starts above, if that is more.
	leastSlice, slicesPerDoubling = 4, 4
	// Tables are cut at the ends of slices once less than this many reserves are free. A table that spanned
	// two would tie their compactions together. Those from before have been compacted by the time the disk is full.
	tightReserves = 8

	// reclaimPause is the least time between two passes, so that deletions gather.
	reclaimPause = 500 * time.Millisecond

	// Compactions leave room for so many memtables, and look at the disk each time they have written measureEvery bytes.
	sparedMemTables, measureEvery = 2, 256 << 10
	// compactionWrites is Pebble's name for them.
	compactionWrites vfs.DiskWriteCategory = "pebble-compaction"
)

var errNoRoomToCompact = errors.New("too little of the disk is free to rewrite a table; delete more, or free some space")

// sliceEnd is the first shard of the next slice. It does not depend on the number of shards, which is not known while Pebble opens.
func sliceEnd(shard int) int {
	width := max(leastSlice, 1<<bits.Len(uint(shard))/2/slicesPerDoubling)
	return shard - shard%width + width
}

// endTablesAtSlices is a [pebble.SpanPolicyFunc].
func (s *space) endTablesAtSlices(start []byte) (_ pebble.SpanPolicy, end []byte, _ error) {
	if s.free()/tightReserves < s.reserve {
		end = shardPrefix(nil, sliceEnd(shardOf(start)))
	}
	return pebble.SpanPolicy{}, end, nil
}

func (s *Store) reclaimWhileShort(ctx context.Context) {
	// A pass is worth making again after a commit, or, if it ran out of room, once there is more.
	var tried struct {
		ever, finished bool
		sequence, free uint64
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.space.short:
		}
		sequence := s.sealer.sequence.Load()
		if tried.ever && sequence == tried.sequence && (tried.finished || s.space.free() <= tried.free) {
			continue
		}
		tried.ever, tried.sequence, tried.free = true, sequence, s.space.free()
		tried.finished = s.reclaim(ctx)
		select {
		case <-ctx.Done():
		case <-time.After(reclaimPause):
		}
	}
}

// reclaim compacts each slice, and reports whether all of them could be.
func (s *Store) reclaim(ctx context.Context) (finished bool) {
	if !s.canFlush() {
		return false
	}
	finished = true
	for shard := 0; shard < s.shards; shard = sliceEnd(shard) {
		if ctx.Err() != nil || s.failure.Load() != nil || !s.hasRoomToFlush() {
			return false
		}
		// Both bounds are inclusive. Pebble reports a failure to setBack.
		last := append(shardPrefix(nil, sliceEnd(shard)-1), lastSection)
		finished = s.db.Compact(ctx, shardPrefix(nil, shard), last, false) == nil && finished
	}
	return finished
}

// canFlush tries the disk by writing the seal, since Pebble panics if it cannot change logs.
func (s *Store) canFlush() bool { return s.hasRoomToFlush() && s.sealer.write() == nil }

// hasRoomToFlush allows for the table, and for the next log, which Pebble makes a little larger than a memtable from the start.
func (s *Store) hasRoomToFlush() bool {
	return s.space.free() > s.db.Metrics().WAL.Size+s.space.memTable()+s.space.memTable()/4
}

// frugalCompactions fails a compaction before it takes the room that the log needs, since a failed write to the log ends the store.
type frugalCompactions struct {
	vfs.FS
	space      *space
	unmeasured atomic.Int64
}

func (f *frugalCompactions) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := f.FS.Create(name, category)
	if err != nil || category != compactionWrites {
		return file, err
	}
	return frugalFile{file, f}, nil
}

func (f *frugalCompactions) Unwrap() vfs.FS { return f.FS }

type frugalFile struct {
	vfs.File
	all *frugalCompactions
}

func (f frugalFile) Write(data []byte) (int, error) {
	if f.all.unmeasured.Add(int64(len(data))) >= measureEvery {
		f.all.unmeasured.Store(0)
		if f.all.space.free() < uint64(len(data))+sparedMemTables*f.all.space.memTable() {
			return 0, errNoRoomToCompact
		}
	}
	return f.File.Write(data)
}
