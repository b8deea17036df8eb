// Package pebblestore is the embedded store: a Pebble database, and a seal that says how far it had come.
package pebblestore

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/zap"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/store"
	"github.com/monro/monro/server/internal/store/pebblestore/survey"
)

// maxPointDeletes is the longest trim done key by key. Range tombstones slow
// Pebble down when every commit leaves one.
const maxPointDeletes = 16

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
	// OnFailure is told, once, that the store can do no more until it is opened again.
	OnFailure func(error)
	Logger    *zap.Logger
}

// Store is a [store.Store] in one directory.
type Store struct {
	db     *pebble.DB
	shards int
	space  *space
	sealer *sealer
	lock   io.Closer
	log    *zap.Logger

	// setbacks is told when a flush or a compaction fails.
	setbacks chan struct{}
	// stopChores ends the work that the store does by itself, and waits for it.
	stopChores func()

	// writing makes commits take turns, so that none follows one that failed. It
	// also means that a commit in a log vouches for all before it, on which the survey relies.
	writing   sync.Mutex
	failure   atomic.Pointer[error]
	onFailure func(error)
}

func (s *Store) agreeFormat(wanted int) error {
	value, closer, err := s.db.Get([]byte(formatKey))
	if errors.Is(err, pebble.ErrNotFound) {
		if s.shards = wanted; wanted == 0 {
			s.shards = store.DefaultShards
		}
		if value, err = codec.Append(nil, codeFormat(&s.shards)); err != nil {
			return err
		}
		return s.db.Set([]byte(formatKey), value, pebble.Sync)
	}
	if err != nil {
		return err
	}
	defer closer.Close()
	s.shards, err = readFormat(value, wanted)
	return err
}

// Shards implements [store.Store].
func (s *Store) Shards() int { return s.shards }

// Load implements [store.Store].
func (s *Store) Load(ctx context.Context, shard int, visit func(store.Record) error) (err error) {
	// After a failed sync, memory holds what the disk may not.
	if failure := s.failure.Load(); failure != nil {
		return *failure
	}
	records, err := s.db.NewIterWithContext(ctx, &pebble.IterOptions{LowerBound: recordKey(nil, shard, 0, ""), UpperBound: shardPrefix(nil, shard+1)})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, nameDamage(records.Close())) }()
	for records.First(); records.Valid(); records.Next() {
		_, record, _ := parseKey(records.Key())
		if record.Value, err = records.ValueAndErr(); err != nil {
			return nameDamage(err)
		}
		if err := visit(record); err != nil {
			return err
		}
	}
	return nil
}

// nameDamage says which file an error is about, if that has been damaged since the store was opened.
func nameDamage(err error) error {
	if damage := pebble.ExtractDataCorruptionInfo(err); damage != nil {
		return &survey.Fault{File: damage.Path, Problem: fmt.Sprint("is damaged: ", damage.Details)}
	}
	return err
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
	entries := batch.Count()
	// Unlike Commit, this returns a failed sync, instead of ending the process.
	if err := s.db.ApplyNoSyncWait(batch, pebble.Sync); err != nil {
		return err
	}
	s.sealer.keepUp() // while the log is being synced
	if err := batch.SyncWait(); err != nil {
		// The kernel may have dropped the unwritten pages, so a second try would prove nothing.
		err = fmt.Errorf("the disk did not take a write: %w", err)
		if s.failure.Store(&err); s.onFailure != nil {
			s.onFailure(err)
		}
		return err
	}
	s.sealer.synced(batch.SeqNum(), entries)
	return nil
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
func (s *Store) Close() error {
	s.stopChores()
	if s.failure.Load() != nil {
		return errors.Join(s.db.Close(), s.lock.Close())
	}
	s.emptyLogs()
	err := s.db.Close()
	if err == nil {
		err = s.sealer.stopped()
	}
	return errors.Join(err, s.lock.Close())
}

// emptyLogs moves what the logs hold into a table if it can, since files named *.log are apt to be cleaned away.
func (s *Store) emptyLogs() {
	if !s.canFlush() {
		return
	}
	select {
	case <-s.setbacks: // an old one
	default:
	}
	if flushed, err := s.db.AsyncFlush(); err == nil {
		select {
		case <-flushed:
		case <-s.setbacks:
		}
	}
}
