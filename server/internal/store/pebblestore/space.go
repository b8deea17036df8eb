package pebblestore

import (
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/monro/monro/server/internal/store"
)

const (
	defaultReserve = 512 << 20
	// The disk is measured again after this time, or once this share of the reserve has been written.
	spaceAge, spaceShare = 100 * time.Millisecond, 32
)

// space watches the disk, since Pebble cannot carry on once it is really full.
type space struct {
	fs      vfs.FS
	dir     string
	reserve uint64

	mu       sync.Mutex
	measured time.Time
	written  uint64
	verdict  error
}

func newSpace(options Options) (*space, error) {
	s := &space{fs: options.FS, dir: options.Dir, reserve: options.Reserve}
	if !options.ReadOnly {
		if err := makeDurably(s.fs, s.dir); err != nil {
			return nil, err
		}
	}
	if s.reserve == 0 {
		s.reserve = defaultReserve
		if usage, err := s.fs.GetDiskUsage(s.dir); err == nil {
			s.reserve = min(s.reserve, usage.TotalBytes/4)
		}
	}
	return s, nil
}

// checkRecovery refuses a disk that cannot take the tables into which Pebble turns
// its logs when it opens. Pebble itself would go on trying for ever.
func (s *space) checkRecovery(dir string) error {
	needed := uint64(leastMemTable)
	names, _ := s.fs.List(dir) // a new store has no directory yet
	for _, name := range names {
		if info, err := s.fs.Stat(s.fs.PathJoin(dir, name)); err == nil && strings.HasSuffix(name, ".log") {
			needed += uint64(info.Size())
		}
	}
	if usage, err := s.fs.GetDiskUsage(s.dir); err == nil && usage.AvailBytes < needed {
		return fmt.Errorf("%w: %d MiB are free, and recovery may need %d. Free some space, or serve reads alone with --salvage", store.ErrFull, usage.AvailBytes>>20, needed>>20+1)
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
	return syncDir(fs, parent)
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
	// A file system that cannot be measured is given the benefit of the doubt.
	if usage, err := s.fs.GetDiskUsage(s.dir); err == nil && usage.AvailBytes < s.reserve {
		s.verdict = fmt.Errorf("%w: %d MiB are free, and %d are kept in reserve", store.ErrFull, usage.AvailBytes>>20, s.reserve>>20)
	}
	return s.verdict
}
