// Package pebblestore is the embedded store.
//
// Its keys are
//
//	"format"                                  version, shards (varints)
//	's' | shard (2 bytes) | section | key     a record
package pebblestore

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/zap"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/store"
)

const (
	formatVersion = 1
	formatKey     = "format"
	// maxPointDeletes is the longest trim done key by key. Range tombstones slow
	// Pebble down when every commit leaves one.
	maxPointDeletes = 16

	leastMemTable, largestMemTable = 1 << 20, 24 << 20
	backgroundPause                = time.Second
)

// ErrInUse means that another daemon has the directory open.
var ErrInUse = errors.New("in use by another monro")

// Options says where a store lives.
type Options struct {
	Dir string
	// FS defaults to the real file system.
	FS vfs.FS
	// Shards is the number for a new store, and must match an old one. Zero suits any.
	Shards int
	// Reserve is the free space, in bytes, below which the store is not writable.
	// Default: 512 MiB, or a quarter of a smaller disk.
	Reserve uint64
	// ReadOnly opens an existing store, and changes nothing in it.
	ReadOnly bool
	// OnFailure is told, once, that the store can do no more until it is opened again.
	OnFailure func(error)
	Logger    *zap.Logger
}

// Store is a [store.Store] in one directory.
type Store struct {
	db     *pebble.DB
	shards int
	space  *space

	// writing makes commits take turns, so that none follows one that failed.
	writing   sync.Mutex
	failure   atomic.Pointer[error]
	onFailure func(error)
}

// Open opens a store, and makes it if need be.
func Open(options Options) (*Store, error) {
	if options.FS == nil {
		options.FS = vfs.Default
	}
	space, err := newSpace(options)
	dir := options.FS.PathJoin(options.Dir, "pebble")
	if err == nil && !options.ReadOnly {
		err = space.checkRecovery(dir)
	}
	if err != nil {
		return nil, err
	}
	db, err := pebble.Open(dir, tuned(options, space.reserve))
	if err != nil {
		return nil, err
	}
	s := &Store{db: db, space: space, onFailure: options.OnFailure}
	if err := s.agreeFormat(options.Shards); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return s, nil
}

// tuned trades disk and memory for steady commits: with Pebble's defaults a
// commit can stall for seconds. States are floats, which hardly compress.
func tuned(options Options, reserve uint64) *pebble.Options {
	o := &pebble.Options{
		FS:                 lockReporter{markersLast{options.FS}},
		Logger:             logger{options.Logger.Named("pebble").Sugar()},
		FormatMajorVersion: pebble.FormatTableFormatV6,
		ReadOnly:           options.ReadOnly,
		// The reserve must hold the logs and the tables of all memtables at once.
		MemTableSize: min(max(reserve/8, leastMemTable), largestMemTable),
		EventListener: &pebble.EventListener{
			// By default damage ends the process. The read that meets it fails too, which is enough.
			DataCorruption: func(pebble.DataCorruptionInfo) {},
			// Pebble retries a failed flush or compaction as soon as this returns.
			BackgroundError: func(err error) {
				options.Logger.Error("the store cannot tidy its files, and will try again", zap.Error(err))
				time.Sleep(backgroundPause)
			},
		},
		MemTableStopWritesThreshold: 4,
		// Only a start reads, and most of what is flushed is journal that will soon be trimmed. So compact late.
		L0CompactionThreshold: 24,
		L0StopWritesThreshold: 1000,
		LBaseMaxBytes:         512 << 20,
	}
	o.ApplyCompressionSettings(func() pebble.DBCompressionSettings { return pebble.DBCompressionNone })
	return o
}

func (s *Store) agreeFormat(wanted int) error {
	code := func(c *codec.Codec) {
		c.Version(formatVersion)
		codec.Bounded(c, &s.shards, store.MaxShards)
		c.Require(s.shards > 0, "it has no shards")
	}
	value, closer, err := s.db.Get([]byte(formatKey))
	if errors.Is(err, pebble.ErrNotFound) {
		if s.shards = wanted; wanted == 0 {
			s.shards = store.DefaultShards
		}
		if value, err = codec.Append(nil, code); err != nil {
			return err
		}
		return s.db.Set([]byte(formatKey), value, pebble.Sync)
	}
	if err != nil {
		return err
	}
	defer closer.Close()
	if err := codec.Read(value, code); err != nil {
		return fmt.Errorf("the format record is %w", err)
	}
	if wanted != 0 && wanted != s.shards {
		return fmt.Errorf("it was made with %d shards, which cannot be changed to %d", s.shards, wanted)
	}
	return nil
}

// Shards implements [store.Store].
func (s *Store) Shards() int { return s.shards }

func shardPrefix(buffer []byte, shard int) []byte {
	return binary.BigEndian.AppendUint16(append(buffer[:0], 's'), uint16(shard))
}

func recordKey(buffer []byte, shard int, section store.Section, key string) []byte {
	return append(append(shardPrefix(buffer, shard), byte(section)), key...)
}

// Load implements [store.Store].
func (s *Store) Load(ctx context.Context, shard int, visit func(store.Record) error) (err error) {
	// After a failed sync, memory holds what the disk may not.
	if failure := s.failure.Load(); failure != nil {
		return *failure
	}
	prefix := recordKey(nil, shard, 0, "")
	records, err := s.db.NewIterWithContext(ctx, &pebble.IterOptions{LowerBound: prefix, UpperBound: shardPrefix(nil, shard+1)})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, records.Close()) }()
	for records.First(); records.Valid(); records.Next() {
		key := records.Key()[len(prefix)-1:]
		record := store.Record{Section: store.Section(key[0]), Key: string(key[1:])}
		if record.Value, err = records.ValueAndErr(); err != nil {
			return err
		}
		if err := visit(record); err != nil {
			return err
		}
	}
	return nil
}

// Commit implements [store.Store].
func (s *Store) Commit(_ context.Context, changes []store.Change) error {
	batch := s.db.NewBatch()
	defer batch.Close()
	for _, change := range changes {
		if err := add(batch, change); err != nil {
			return err
		}
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	if failure := s.failure.Load(); failure != nil {
		return *failure
	}
	if batch.Empty() {
		return nil
	}
	s.space.use(batch.Len())
	// Unlike Commit, this returns a failed sync, instead of ending the process.
	if err := s.db.ApplyNoSyncWait(batch, pebble.Sync); err != nil {
		return err
	}
	err := batch.SyncWait()
	if err != nil {
		// The kernel may have dropped the unwritten pages, so a second try would prove nothing.
		err = fmt.Errorf("the disk did not take a write: %w", err)
		if s.failure.Store(&err); s.onFailure != nil {
			s.onFailure(err)
		}
	}
	return err
}

// Writable implements [store.Store].
func (s *Store) Writable() error { return s.space.check() }

func add(batch *pebble.Batch, change store.Change) (err error) {
	key := make([]byte, 0, 64)
	for _, record := range change.Records {
		if key = recordKey(key, change.Shard, record.Section, record.Key); record.Value == nil {
			err = batch.Delete(key, nil)
		} else {
			err = batch.Set(key, record.Value, nil)
		}
		if err != nil {
			return err
		}
	}
	journalKey := func(position uint64) []byte {
		return recordKey(nil, change.Shard, store.Journal, store.JournalKey(position))
	}
	if change.TrimTo > change.TrimFrom+maxPointDeletes {
		return batch.DeleteRange(journalKey(change.TrimFrom), journalKey(change.TrimTo), nil)
	}
	for position := change.TrimFrom; position < change.TrimTo && err == nil; position++ {
		err = batch.Delete(journalKey(position), nil)
	}
	return err
}

// Close implements [store.Store].
func (s *Store) Close() error { return s.db.Close() }

// lockReporter tells a lock that is held from a lock file that cannot be made.
type lockReporter struct{ vfs.FS }

func (r lockReporter) Lock(name string) (io.Closer, error) {
	lock, err := r.FS.Lock(name)
	if _, cannotMake := errors.AsType[*fs.PathError](err); err != nil && !cannotMake {
		return nil, ErrInUse
	}
	return lock, err
}

func (r lockReporter) Unwrap() vfs.FS { return r.FS }

// logger keeps Pebble's routine reports at the debug level. Pebble calls Fatalf
// when its manifest cannot be written; the process then exits, and recovers on restart.
type logger struct{ *zap.SugaredLogger }

func (l logger) Infof(format string, args ...any) { l.Debugf(format, args...) }
