package pebblestore

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/store"
)

func put(key string, size int) []store.Change {
	return []store.Change{{Records: []store.Record{{Section: store.States, Key: key, Value: make([]byte, size)}}}}
}

func TestAFailedSyncEndsTheStore(t *testing.T) {
	var failing atomic.Bool
	var failures int
	disk := errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		if failing.Load() && (op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData) {
			return errorfs.ErrInjected
		}
		return nil
	}))
	s, err := Open(Options{Dir: "data", FS: disk, Logger: zap.NewNop(), OnFailure: func(error) { failures++ }})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	failing.Store(true)
	unsynced := s.Commit(t.Context(), put("a", 1))
	failing.Store(false)
	for what, err := range map[string]error{
		"the commit":     unsynced,
		"a later commit": s.Commit(t.Context(), put("b", 1)),
		"a load":         s.Load(t.Context(), 0, func(store.Record) error { return nil }),
	} {
		if !errors.Is(err, errorfs.ErrInjected) {
			t.Errorf("%s gave %v; want the failure of the sync", what, err)
		}
	}
	if failures != 1 {
		t.Errorf("the failure was reported %d times", failures)
	}
}

type gaugedFS struct {
	vfs.FS
	free *atomic.Uint64
}

func (g gaugedFS) GetDiskUsage(string) (vfs.DiskUsage, error) {
	return vfs.DiskUsage{AvailBytes: g.free.Load(), TotalBytes: 64 << 20}, nil
}

func TestAStoreIsNotWritableWithinItsReserve(t *testing.T) {
	disk := gaugedFS{vfs.NewMem(), &atomic.Uint64{}}
	options := Options{Dir: "data", FS: disk, Logger: zap.NewNop()}
	if _, err := Open(options); !errors.Is(err, store.ErrFull) {
		t.Fatalf("opening on a full disk gave %v", err)
	}
	disk.free.Store(64 << 20)
	s, err := Open(options)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	for _, free := range []uint64{17, 15, 17} {
		disk.free.Store(free << 20)
		// This is enough to have the disk measured again, and shows that work under way can finish.
		if err := s.Commit(t.Context(), put("a", 1<<20)); err != nil {
			t.Fatal(err)
		}
		if err := s.Writable(); errors.Is(err, store.ErrFull) != (free < 16) || err != nil && !strings.Contains(err.Error(), "15 MiB are free, and 16") {
			t.Errorf("with %d of 64 MiB free: %v", free, err)
		}
	}
}
