package pebblestore

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/store/pebblestore/survey"
)

const backgroundPause = time.Second

// Open opens a store, and makes it if need be. It refuses one that lacks anything that was committed, and leaves that as it is.
func Open(options Options) (*Store, error) {
	if options.FS == nil {
		options.FS = vfs.Default
	}
	// To lock a directory makes its lock file, and a damaged one is not to gain even that.
	if _, err := options.FS.Stat(lockPath(options)); err != nil {
		if _, err := checkSound(options); err != nil {
			return nil, err
		}
	}
	if err := makeDurably(options.FS, pebbleDir(options)); err != nil {
		return nil, err
	}
	lock, err := lockToWrite(options)
	if err != nil {
		return nil, err
	}
	s, err := openLocked(options, lock)
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return s, nil
}

func pebbleDir(options Options) string { return options.FS.PathJoin(options.Dir, survey.PebbleDir) }

func checkSound(options Options) (*survey.Survey, error) {
	found, err := survey.Check(options.FS, options.Dir)
	switch {
	case err != nil:
		return nil, err
	case len(found.Faults) == 1:
		return nil, found.Faults[0]
	case len(found.Faults) > 1:
		return nil, fmt.Errorf("%w (the first of %d faults)", found.Faults[0], len(found.Faults))
	}
	return found, nil
}

func openLocked(options Options, lock io.Closer) (*Store, error) {
	found, err := checkSound(options)
	if err != nil {
		return nil, err
	}
	s := &Store{
		space: newSpace(options), sealer: newSealer(options, found), lock: lock, log: options.Logger,
		setbacks: make(chan struct{}, 1), onFailure: options.OnFailure,
	}
	if err := s.space.checkRecovery(found.Logs); err != nil {
		return nil, err
	}
	if found.New {
		s.log.Info("making a new store", zap.String("directory", options.Dir))
	} else if found.SealFault != nil {
		s.log.Warn("the seal cannot be read, and is being replaced; the other files show no damage", zap.String("file", survey.SealName), zap.Error(found.SealFault))
	}
	if s.db, err = pebble.Open(pebbleDir(options), s.tuned(options.FS)); err != nil {
		return nil, err
	}
	if err = s.agreeFormat(options.Shards); err == nil {
		err = s.sealer.write()
	}
	if err != nil {
		return nil, errors.Join(err, s.db.Close())
	}
	s.startChores()
	return s, nil
}

func (s *Store) startChores() {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { s.reclaimWhileShort(ctx) })
	running.Go(func() { s.sealer.refresh(ctx, time.Tick(sealPeriod)) })
	s.stopChores = func() {
		cancel()
		running.Wait()
	}
}

// tuned trades disk and memory for steady commits: with Pebble's defaults a
// commit can stall for seconds. States are floats, which hardly compress.
func (s *Store) tuned(disk vfs.FS) *pebble.Options {
	o := &pebble.Options{
		FS:                 alreadyLocked{markersLast{&frugalCompactions{FS: disk, space: s.space}}},
		Logger:             logger{s.log.Named("pebble").Sugar()},
		FormatMajorVersion: survey.Format,
		MemTableSize:       s.space.memTable(),
		EventListener: &pebble.EventListener{
			// By default damage ends the process, whose memory may be the only sound copy. The read that meets it fails too.
			DataCorruption:  func(pebble.DataCorruptionInfo) {},
			BackgroundError: s.setBack,
			WALCreated:      s.sealer.logCreated,
			ManifestCreated: s.sealer.manifestCreated,
		},
		MemTableStopWritesThreshold: 4,
		// Only a start reads, and most of what is flushed is journal that will soon be trimmed. So compact late.
		L0CompactionThreshold: 24,
		L0StopWritesThreshold: 1000,
		LBaseMaxBytes:         512 << 20,
	}
	o.Experimental.SpanPolicyFunc = s.space.endTablesAtSlices
	o.ApplyCompressionSettings(func() pebble.DBCompressionSettings { return pebble.DBCompressionNone })
	return o
}

// setBack reports a failed flush or compaction, which Pebble tries again as soon as this returns.
func (s *Store) setBack(err error) {
	signal(s.setbacks)
	if pebble.IsCorruptionError(err) {
		s.log.Error("a file of the store is damaged, and the next start will refuse it; export now, while memory has everything", zap.Error(nameDamage(err)))
	} else {
		s.log.Error("the store cannot tidy its files, and will try again", zap.Error(err))
	}
	time.Sleep(backgroundPause)
}

// logger keeps Pebble's routine reports at the debug level. Pebble calls Fatalf
// when its manifest cannot be written; the process then exits, and recovers on restart.
type logger struct{ *zap.SugaredLogger }

func (l logger) Infof(format string, args ...any) { l.Debugf(format, args...) }
