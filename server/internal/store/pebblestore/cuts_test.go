package pebblestore

import (
	"context"
	"errors"
	"flag"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/monro/monro/internal/testing/crashfs"
)

var cutLives = flag.Int("lives", 1, "through how many lives of a store the power is cut at each sync")

func isSync(op errorfs.Op) bool {
	return op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData
}

// The lives have reused logs, commits too large for a memtable, flushes and compactions. Each starts from a cut in the one before.
func TestNoPowerCutIsTakenForDamage(t *testing.T) {
	const leastReserve = 8 * leastMemTable
	s, rng := newScribe(t), rand.New(rand.NewPCG(3, 0))
	for range *cutLives {
		var mu sync.Mutex
		var next *vfs.MemFS
		memory, cuts := crashfs.Wrap(s.disk), 0
		options := on(errorfs.Wrap(memory, errorfs.InjectorFunc(func(op errorfs.Op) error {
			if !isSync(op) {
				return nil
			}
			mu.Lock()
			defer mu.Unlock()
			left := memory.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: []int{0, 50, 90, 100}[rng.IntN(4)], RNG: rng})
			if _, err := checkSound(on(left)); err != nil {
				t.Errorf("after a cut before the sync of %s: %v", op.Path, err)
			}
			if cuts++; rng.IntN(cuts) == 0 {
				next = left
			}
			return nil
		})))
		options.Reserve = leastReserve
		opened := s.open(options)
		for _, size := range []int{100, 100 << 10, 5 << 10, 1 << 20, 100} {
			s.write(3, size)
			opened.emptyLogs()
			s.write(1, size)
		}
		opened.reclaim(t.Context())
		must(t, s.close())
		s.disk = next
	}
}

func TestALogIsInTheSealBeforeItsFirstCommitIsAcknowledged(t *testing.T) {
	s := newScribe(t)
	defer s.open(on(s.disk)).Close()
	for len(imageOf(t, s.disk).matching("*.log")) == 1 {
		s.write(1, 50<<10)
	}
	files := imageOf(t, s.disk.CrashClone(vfs.CrashCloneCfg{}))
	if _, err := openOrRefuse(t, files.without(files.last("*.log"))); err == nil {
		t.Error("the newest log was not missed")
	}
}

func TestTheEndOfALogIsMissedOnceTheSealHasBeenRefreshed(t *testing.T) {
	s := newScribe(t)
	opened := s.open(on(s.disk))
	defer opened.Close()
	s.write(10, 400)
	ctx, cancel := context.WithCancel(t.Context())
	ticks := make(chan time.Time)
	go func() {
		ticks <- time.Time{}
		cancel()
	}()
	opened.sealer.refresh(ctx, ticks)
	files := imageOf(t, s.disk.CrashClone(vfs.CrashCloneCfg{}))
	log := files.last("*.log")
	for _, size := range []int{0, len(files[log]) - 1} {
		if _, err := openOrRefuse(t, files.with(log, files[log][:size])); err == nil || !strings.Contains(err.Error(), log) {
			t.Errorf("with the log cut to %d bytes, got %v", size, err)
		}
	}
}

func TestADiskThatHasTurnedReadOnlyIsClosedWithoutAPanic(t *testing.T) {
	var readOnly atomic.Bool
	s := newScribe(t)
	opened := s.open(on(errorfs.Wrap(s.disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if readOnly.Load() && op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
			return syscall.EROFS
		}
		return nil
	}))))
	s.write(10, 400)
	readOnly.Store(true)
	if opened.reclaim(t.Context()) {
		t.Error("it claims to have compacted")
	}
	if err := opened.Close(); !errors.Is(err, syscall.EROFS) {
		t.Errorf("got %v", err)
	}
}

func TestCommitsWithinALogSyncOnce(t *testing.T) {
	const commits = 20
	var syncs atomic.Int64
	s := newScribe(t)
	opened := s.open(on(errorfs.Wrap(s.disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if isSync(op) {
			syncs.Add(1)
		}
		return nil
	}))))
	defer opened.Close()
	opened.stopChores() // which write the seal from time to time
	syncs.Store(0)
	if s.write(commits, 400); syncs.Load() != commits {
		t.Errorf("%d commits took %d syncs", commits, syncs.Load())
	}
}

// Either of two changes to a directory may outlast a power cut without the other, unless a sync lies between them.
func TestAMarkerIsRemovedOnlyOnceItsSuccessorIsDurable(t *testing.T) {
	memory := vfs.NewCrashableMem()
	disk := markersLast{memory}
	for _, name := range []string{"marker.old", "marker.new"} {
		file, err := disk.Create(name, vfs.WriteCategoryUnspecified)
		must(t, err)
		must(t, file.Close())
	}
	must(t, disk.Remove("marker.old"))
	_, err := memory.CrashClone(vfs.CrashCloneCfg{}).Stat("marker.new")
	must(t, err)
}
