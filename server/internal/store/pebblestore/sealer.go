package pebblestore

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"go.uber.org/zap"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/store/pebblestore/survey"
)

// sealedLogs is how many of the latest logs a seal names. That is more than Pebble ever
// keeps, so a manifest that has lost its latest flushes always expects one that is gone.
const sealedLogs = 64

// A sealer keeps the seal up to date. That takes a write for each new log, and none for each commit.
type sealer struct {
	options Options
	behind  atomic.Bool

	mu   sync.Mutex
	seal survey.Seal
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
	s.behind.Store(true)
}

// write must not be called by two at once.
func (s *sealer) write() error {
	s.mu.Lock()
	seal := survey.Seal{Manifest: s.seal.Manifest, Logs: slices.Clone(s.seal.Logs)}
	s.behind.Store(false)
	s.mu.Unlock()
	if err := seal.Write(s.options.FS, s.options.Dir); err != nil {
		return fmt.Errorf("cannot write the seal: %w", err)
	}
	return nil
}

// keepUp has the seal name a new log before a commit in it is acknowledged.
func (s *sealer) keepUp() {
	if s.behind.Load() {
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
