// Package notes keeps small records for the parts of the daemon above the engine, such as which alerts have been
// announced. A note is committed with its shard, and moves with it between nodes. Its bytes are its owner's to lay out.
package notes

import (
	"iter"
	"strings"
	"time"
)

// A Book is one shard's notes, by key. It lasts until the shard is loaded again, and is not safe for concurrent use.
type Book struct {
	byKey map[string][]byte
	// save has the next commit write a note of so many bytes, or its absence.
	save func(key string, bytes int)
	// opened stands in for the renewals of claims, which are not stored.
	opened  time.Time
	renewed map[string]time.Time
}

// NewBook returns an empty one.
func NewBook(save func(key string, bytes int)) *Book {
	return &Book{byKey: map[string][]byte{}, save: save, opened: time.Now(), renewed: map[string]time.Time{}}
}

// Load takes a note that was stored.
func (b *Book) Load(key string, value []byte) { b.byKey[key] = value }

// Get returns nil for an unknown key. The bytes must not be changed.
func (b *Book) Get(key string) []byte { return b.byKey[key] }

// Put keeps value, which must not be changed afterwards. An empty one deletes the note.
func (b *Book) Put(key string, value []byte) {
	switch {
	case len(value) > 0:
		b.byKey[key] = value
	case b.byKey[key] != nil:
		delete(b.byKey, key)
	default:
		return
	}
	b.save(key, len(value))
}

// Under yields the notes whose keys have a prefix, in no order. They may be deleted meanwhile.
func (b *Book) Under(prefix string) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		for key, value := range b.byKey {
			if strings.HasPrefix(key, prefix) && !yield(key, value) {
				return
			}
		}
	}
}
