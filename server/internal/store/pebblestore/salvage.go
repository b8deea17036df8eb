package pebblestore

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/monro/monro/server/internal/store"
	"github.com/monro/monro/server/internal/store/pebblestore/survey"
)

var errSalvaged = errors.New("a salvaged store takes no writes")

// Salvaged is a read-only [store.Store] in memory, of all that could be read of a directory.
type Salvaged struct {
	lock io.Closer
	// shards has each shard's records, in order.
	shards [][]version
}

// Salvage reads a store file by file, without Pebble's database, and writes nothing. It
// logs each fault that it finds, and names the records that may be out of date because of them.
func Salvage(options Options) (*Salvaged, error) {
	if options.FS == nil {
		options.FS = vfs.Default
	}
	lock, err := lockToRead(options)
	if err != nil {
		return nil, err
	}
	shards, err := gather(options)
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return &Salvaged{lock, shards}, nil
}

func gather(options Options) ([][]version, error) {
	all := newMerger()
	found, err := survey.Gather(options.FS, options.Dir, all.add)
	if err != nil {
		return nil, err
	} else if found.New {
		return nil, errors.New("it holds no store")
	}
	versions, count := all.result(), 0
	if len(versions) > 0 && versions[0].key == formatKey {
		if count, err = readFormat(versions[0].value, options.Shards); err != nil {
			return nil, err
		}
		versions = versions[1:]
	} else {
		count = inferShards(versions, cmp.Or(options.Shards, store.DefaultShards))
	}
	shards := make([][]version, count)
	for _, v := range versions {
		if shard, _, ok := parseKey([]byte(v.key)); ok && shard < count {
			shards[shard] = append(shards[shard], v)
		}
	}
	reportLosses(options.Logger, found, shards)
	return shards, nil
}

// inferShards stands in for a lost format record. Any number serves under which each name is on the shard where it was found.
func inferShards(versions []version, likely int) int {
	suits := func(count int) bool {
		return !slices.ContainsFunc(versions, func(v version) bool {
			shard, record, _ := parseKey([]byte(v.key))
			return shard >= count || record.Section == store.States && store.ShardOf(record.Key, count) != shard
		})
	}
	if suits(likely) {
		return likely
	}
	count := 1
	for count < store.MaxShards && !suits(count) {
		count++
	}
	return count
}

// Shards implements [store.Store].
func (s *Salvaged) Shards() int { return len(s.shards) }

// Load implements [store.Store].
func (s *Salvaged) Load(_ context.Context, shard int, visit func(store.Record) error) error {
	for _, v := range s.shards[shard] {
		_, record, _ := parseKey([]byte(v.key))
		record.Value = v.value
		if err := visit(record); err != nil {
			return err
		}
	}
	return nil
}

// Commit implements [store.Store].
func (*Salvaged) Commit(context.Context, []store.Change) error { return errSalvaged }

// Writable implements [store.Store].
func (*Salvaged) Writable() error { return errSalvaged }

// Close implements [store.Store].
func (s *Salvaged) Close() error { return s.lock.Close() }
