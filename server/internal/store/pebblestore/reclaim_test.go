package pebblestore

import (
	"errors"
	"fmt"
	"path"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/monro/monro/server/internal/store"
)

// smallFS measures what the store takes of a disk of some size.
type smallFS struct {
	vfs.FS
	size *atomic.Uint64
}

func (s smallFS) used() (bytes uint64) {
	names, _ := s.List("data/pebble") // there is none at first
	for _, name := range names {
		if info, err := s.Stat(path.Join("data/pebble", name)); err == nil {
			bytes += uint64(info.Size())
		}
	}
	return bytes
}

func (s smallFS) GetDiskUsage(string) (vfs.DiskUsage, error) {
	size := s.size.Load()
	return vfs.DiskUsage{TotalBytes: size, AvailBytes: size - min(size, s.used())}, nil
}

const smallReserve, stateBytes = 8 << 20, 8 << 10

// nthState spreads the states of each flush over all the shards, as names do.
func nthState(n int, value []byte) store.Change {
	return store.Change{Shard: n % store.DefaultShards, Records: []store.Record{{Section: store.States, Key: fmt.Sprint(n), Value: value}}}
}

// What remains is more than is free, so it cannot be rewritten all at once.
func TestDeletingOnAFullDiskMakesRoom(t *testing.T) {
	const patience = 2 * time.Minute
	disk := smallFS{vfs.NewMem(), &atomic.Uint64{}}
	disk.size.Store(4 * smallReserve)
	options := on(disk)
	options.Reserve = smallReserve
	s, err := Open(options)
	must(t, err)
	defer s.Close()
	states := 0
	for ; disk.used() < 3*smallReserve; states++ {
		must(t, s.Commit(t.Context(), []store.Change{nthState(states, make([]byte, stateBytes))}))
	}
	must(t, s.db.Flush())
	disk.size.Store(disk.used() + smallReserve*3/4)
	var deletions []store.Change
	for n := range states / 3 {
		deletions = append(deletions, nthState(3*n, nil))
	}
	must(t, s.Commit(t.Context(), deletions))
	for began := time.Now(); s.Writable() != nil; time.Sleep(10 * time.Millisecond) {
		if time.Since(began) > patience {
			t.Fatalf("the store still takes %d KiB of %d: %v", disk.used()>>10, disk.size.Load()>>10, s.Writable())
		}
	}
	if kept := len(contentsOf(t, s)); kept != states-len(deletions) {
		t.Errorf("%d states are left; want %d", kept, states-len(deletions))
	}
}

func TestACompactionLeavesRoomForTheLog(t *testing.T) {
	disk := smallFS{vfs.NewMem(), &atomic.Uint64{}}
	disk.size.Store(smallReserve)
	must(t, disk.MkdirAll("data/pebble", 0o750))
	space := newSpace(Options{Dir: "data", FS: disk, Reserve: smallReserve})
	file, err := (&frugalCompactions{FS: disk, space: space}).Create("data/pebble/table", compactionWrites)
	must(t, err)
	defer file.Close()
	for err == nil && space.free() > 0 {
		_, err = file.Write(make([]byte, stateBytes))
	}
	if !errors.Is(err, errNoRoomToCompact) || space.free() < space.memTable() {
		t.Errorf("got %v, with %d KiB free", err, space.free()>>10)
	}
}

// compactionWrites is Pebble's word, which another version might change.
func TestPebbleNamesItsCompactionsAsExpected(t *testing.T) {
	s := newScribe(t)
	disk := &categoryFS{FS: s.disk}
	opened := s.open(on(disk))
	defer opened.Close()
	for range 2 {
		s.write(50, 400)
		opened.emptyLogs()
	}
	if opened.reclaim(t.Context()); !disk.compacted.Load() {
		t.Errorf("no file was made for %q", compactionWrites)
	}
}

type categoryFS struct {
	vfs.FS
	compacted atomic.Bool
}

func (c *categoryFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if category == compactionWrites {
		c.compacted.Store(true)
	}
	return c.FS.Create(name, category)
}
