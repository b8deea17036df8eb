package pebblestore

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"go.uber.org/zap"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/store/pebblestore/survey"
)

const (
	// sealedLogs is how many of the latest logs a seal names. That is more than Pebble ever
	// keeps, so a manifest that has lost its latest flushes always expects one that is gone.
	sealedLogs = 64
	// sealPeriod bounds how much of a log's end can be lost and pass for a torn write.
	sealPeriod = 5 * time.Second
)

// A sealer keeps the seal up to date. That takes a write for each new log and each period, and none for each commit.
type sealer struct {
	options Options
	// changes counts the files that have been made, and tried those that a finished write knew of.
	changes, tried atomic.Uint64
	// sequence follows the last entry that was synced.
	sequence atomic.Uint64

	// Pebble may hold its own lock when it reports a file, so mu is never held for a write.
	writing, mu sync.Mutex
	seal        survey.Seal
}

func newSealer(options Options, found *survey.Survey) *sealer {
	return &sealer{options: options, seal: survey.Seal{Manifest: survey.Extent{Number: found.Manifest.Number}, Logs: found.Logs}}
}

// logCreated is called once the log's name is durable.
func (s *sealer) logCreated(log pebble.WALCreateInfo) {
	if log.Err == nil {
		s.change(func(seal *survey.Seal) {
			seal.Logs = append(seal.Logs[max(0, len(seal.Logs)+1-sealedLogs):], survey.Extent{Number: uint64(log.FileNum)})
		})
	}
}

// manifestCreated is called once the manifest's marker is durable.
func (s *sealer) manifestCreated(manifest pebble.ManifestCreateInfo) {
	if manifest.Err == nil {
		s.change(func(seal *survey.Seal) { seal.Manifest.Number = uint64(manifest.FileNum) })
	}
}

func (s *sealer) change(edit func(*survey.Seal)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	edit(&s.seal)
	s.changes.Add(1)
}

// synced is told of each commit, in turn. Pebble forgets where a large one began, which is no lower than where the last ended.
func (s *sealer) synced(first pebble.SeqNum, entries uint32) {
	s.sequence.Store(max(s.sequence.Load(), uint64(first)) + uint64(entries))
}

// refresh writes the seal at each tick that follows a commit.
func (s *sealer) refresh(ctx context.Context, ticks <-chan time.Time) {
	for sealed := uint64(0); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		if sequence := s.sequence.Load(); sequence != sealed {
			sealed = sequence
			s.tolerate(s.write())
		}
	}
}

func (s *sealer) write() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	s.mu.Lock()
	seal := survey.Seal{Manifest: s.seal.Manifest, Logs: slices.Clone(s.seal.Logs), Sequence: s.sequence.Load()}
	changes := s.changes.Load()
	s.mu.Unlock()
	defer s.tried.Store(changes)
	if err := seal.Write(s.options.FS, s.options.Dir); err != nil {
		return fmt.Errorf("cannot write the seal: %w", err)
	}
	return nil
}

// keepUp has the seal name a new log before a commit in it is acknowledged.
func (s *sealer) keepUp() {
	if s.tried.Load() != s.changes.Load() {
		s.tolerate(s.write())
	}
}

// stopped seals a store that has been closed, and returns any damage that it finds.
func (s *sealer) stopped() error {
	err := survey.SealStopped(s.options.FS, s.options.Dir)
	if errors.Is(err, codec.ErrDamaged) {
		return err
	}
	s.tolerate(err)
	return nil
}

// tolerate lets the store go on with its old seal, which still holds as far as it goes.
func (s *sealer) tolerate(err error) {
	if err != nil {
		s.options.Logger.Warn("the seal is out of date, so the loss of a recent file might go unnoticed", zap.Error(err))
	}
}
