// Package store is what the daemon needs of durable storage. A store holds
// opaque records by shard, and knows no kind of estimator.
package store

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cespare/xxhash/v2"
)

const (
	// DefaultShards is the number of shards of a new store.
	DefaultShards = 64
	// MaxShards bounds it.
	MaxShards = 4096
)

// ShardOf is the shard of a name, among so many. What is stored depends on it.
func ShardOf(name string, shards int) int { return int(xxhash.Sum64String(name) % uint64(shards)) }

// ErrFull means that the store has too little room left for new work.
var ErrFull = errors.New("the disk is nearly full")

// A Store is safe for concurrent use.
type Store interface {
	// Shards is fixed when the store is made.
	Shards() int

	// Load visits a shard's records by section, and within that by key. A
	// record's value is valid only during its visit.
	Load(ctx context.Context, shard int, visit func(Record) error) error

	// Commit applies each change whole or not at all, and returns nil only once all are
	// durable. After an error any may have been applied. It keeps none of their memory.
	Commit(ctx context.Context, changes []Change) error

	// Writable says why new work should not be taken on, if so. It is cheap. Commit
	// does not ask it, so that what was taken on already can be finished.
	Writable() error

	Close() error
}

// A Section is one sort of record.
type Section uint8

// The sections of a shard, in the order in which they load.
const (
	// Header has one record, with an empty key.
	Header Section = iota + 1
	// States has one record per estimator, by name.
	States
	// Writers has one record per writer, by id.
	Writers
	// Journal has one record per commit, by [JournalKey].
	Journal
	// Templates has one record per template, by pattern.
	Templates
	// Notes has what the parts above the engine keep, by keys of their own.
	Notes
)

// A Record is a value under a key.
type Record struct {
	Section Section
	Key     string
	// Value is nil to delete the record.
	Value []byte
}

// String names the record for an error message.
func (r Record) String() string {
	switch r.Section {
	case Header:
		return "the header"
	case States:
		return fmt.Sprintf("the state of %q", r.Key)
	case Writers:
		return fmt.Sprintf("the marks of writer %q", r.Key)
	case Templates:
		return fmt.Sprintf("the template %q", r.Key)
	case Notes:
		return fmt.Sprintf("the note %q", r.Key)
	case Journal:
		return fmt.Sprint("journal record ", JournalPosition(r.Key))
	}
	return fmt.Sprintf("record %q of section %d", r.Key, r.Section)
}

// A Change is what one commit does to one shard.
type Change struct {
	Shard int
	// Records holds no key twice.
	Records []Record
	// The journal's records from TrimFrom up to, but not including, TrimTo are deleted.
	TrimFrom, TrimTo uint64
}

// JournalKey is the key of a position in the journal. Keys sort as positions do.
func JournalKey(position uint64) string { return string(binary.BigEndian.AppendUint64(nil, position)) }

// JournalPosition undoes [JournalKey].
func JournalPosition(key string) uint64 {
	var raw [8]byte
	copy(raw[:], key)
	return binary.BigEndian.Uint64(raw[:])
}
