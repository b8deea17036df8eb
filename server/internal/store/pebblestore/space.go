package pebblestore

import (
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/monro/monro/server/internal/store"
	"github.com/monro/monro/server/internal/store/pebblestore/survey"
)

const (
	defaultReserve = 512 << 20

	leastMemTable, largestMemTable = 1 << 20, 24 << 20
	// The disk is measured again after this time, or once this share of the reserve has been written.
	spaceAge, spaceShare = 100 * time.Millisecond, 32
)

// space watches the disk, since Pebble cannot carry on once it is really full.
type space struct {
	fs      vfs.FS
	dir     string
	reserve uint64
	// short is told each time the disk is found to be within the reserve.
	short chan struct{}

	mu       sync.Mutex
	measured time.Time
	written  uint64
	verdict  error
}

func newSpace(options Options) *space {
	s := &space{fs: options.FS, dir: options.Dir, reserve: options.Reserve, short: make(chan struct{}, 1)}
	if s.reserve == 0 {
		s.reserve = defaultReserve
		if usage, err := s.fs.GetDiskUsage(s.dir); err == nil {
			s.reserve = min(s.reserve, usage.TotalBytes/4)
		}
	}
	return s
}

// memTable is the size of one. The reserve must hold the logs and the tables of all memtables at once.
func (s *space) memTable() uint64 { return min(max(s.reserve/8, leastMemTable), largestMemTable) }

// free gives a file system that cannot be measured the benefit of the doubt.
func (s *space) free() uint64 {
	usage, err := s.fs.GetDiskUsage(s.dir)
	if err != nil {
		return math.MaxUint64
	}
	return usage.AvailBytes
}

// checkRecovery refuses a disk that cannot take the tables into which Pebble turns
// its logs when it opens. Pebble itself would go on trying for ever.
func (s *space) checkRecovery(logs []survey.Extent) error {
	needed := uint64(leastMemTable)
	for _, log := range logs {
		needed += log.Bytes
	}
	if free := s.free(); free < needed {
		return fmt.Errorf("%w: %d MiB are free, and recovery may need %d. Free some space, or serve reads alone with --salvage", store.ErrFull, free>>20, needed>>20+1)
	}
	return nil
}

// makeDurably makes a directory and its parents so that they outlast a power cut.
func makeDurably(fs vfs.FS, dir string) error {
	parent := fs.PathDir(dir)
	if _, err := fs.Stat(dir); err == nil || parent == dir {
		return nil
	}
	if err := makeDurably(fs, parent); err != nil {
		return err
	}
	if err := fs.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	return survey.SyncDir(fs, parent)
}

func (s *space) use(bytes int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.written += uint64(bytes)
}

func (s *space) check() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.measured) < spaceAge && s.written < s.reserve/spaceShare {
		return s.verdict
	}
	s.measured, s.written, s.verdict = time.Now(), 0, nil
	if free := s.free(); free < s.reserve {
		signal(s.short)
		s.verdict = fmt.Errorf("%w: %d MiB are free, and %d are kept in reserve", store.ErrFull, free>>20, s.reserve>>20)
	}
	return s.verdict
}

// signal never blocks. The channel has room for one.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
