package pebblefile

import (
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/monro/monro/internal/codec"
)

// An edit is tagged fields. These are the tags that Pebble writes for a store without range keys, virtual tables or blobs.
const (
	tagComparer     = 1
	tagFirstLog     = 2
	tagNextFile     = 3
	tagLastSequence = 4
	tagDeletedTable = 6
	tagPreviousLog  = 9
	tagPlainTable   = 100
	tagTable        = 103

	// endOfExtras ends the further fields of a tagTable, each of which is a tag and bytes.
	endOfExtras = 1
	// keyTrailerBytes follow a key: its sequence number and its kind.
	keyTrailerBytes = 8
)

// A Table is what a manifest knows of one.
type Table struct {
	Number, Size      uint64
	Smallest, Largest []byte
	// Oldest and Newest bound its sequence numbers. Pebble sets those to 0 that have nothing beneath them.
	Oldest, Newest pebble.SeqNum
}

// A Manifest is the sum of its edits.
type Manifest struct {
	// Tables are those in use, and Retired the numbers of those that were.
	Tables  map[uint64]Table
	Retired map[uint64]bool
	// FirstLog is the lowest number that a log with unflushed commits can have.
	FirstLog uint64
	// Flushes counts the edits that have moved FirstLog.
	Flushes int
	// LastSequence was the highest when FirstLog last moved, so no unflushed commit is the first to pass it by more than 1.
	LastSequence pebble.SeqNum
}

// ParseManifest adds up a manifest's records. The first is the state in which it was begun.
func ParseManifest(records []Record) (Manifest, error) {
	m := Manifest{Tables: map[uint64]Table{}, Retired: map[uint64]bool{}}
	for i, record := range records {
		if err := codec.Read(record.Data, func(c *codec.Codec) { m.apply(c, i == 0) }); err != nil {
			return m, fmt.Errorf("the edit at byte %d is %w", record.Start, err)
		}
	}
	return m, nil
}

func (m *Manifest) apply(c *codec.Codec, first bool) {
	var added []Table
	var flushed bool
	var lastSequence uint64
	for len(c.Buffer()) > 0 && c.Err() == nil {
		switch tag := readUint(c); tag {
		case tagComparer:
			readBytes(c)
		case tagFirstLog:
			m.FirstLog, flushed = readUint(c), !first
		case tagNextFile, tagPreviousLog:
			readUint(c)
		case tagLastSequence:
			lastSequence = readUint(c)
		case tagDeletedTable:
			_, number := readUint(c), readUint(c) // the first is its level
			delete(m.Tables, number)
			m.Retired[number] = true
		case tagPlainTable, tagTable:
			added = append(added, readTable(c, tag == tagTable))
		default:
			c.Fail(fmt.Errorf("%w (it has the tag %d)", codec.ErrNewerFormat, tag))
		}
	}
	// A table that moves to another level is deleted and added by one edit.
	for _, table := range added {
		m.Tables[table.Number] = table
		delete(m.Retired, table.Number)
	}
	if flushed {
		m.Flushes++
	}
	if flushed || m.Flushes == 0 {
		m.LastSequence = pebble.SeqNum(lastSequence)
	}
}

func readTable(c *codec.Codec, hasExtras bool) (t Table) {
	readUint(c) // its level
	t.Number, t.Size = readUint(c), readUint(c)
	t.Smallest, t.Largest = readKey(c), readKey(c)
	t.Oldest, t.Newest = pebble.SeqNum(readUint(c)), pebble.SeqNum(readUint(c))
	for hasExtras && readUint(c) != endOfExtras && c.Err() == nil {
		readBytes(c)
	}
	return t
}

func readUint(c *codec.Codec) (v uint64) {
	c.Uint(&v)
	return v
}

func readBytes(c *codec.Codec) (v []byte) {
	c.Bytes(&v)
	return v
}

func readKey(c *codec.Codec) []byte {
	key := readBytes(c)
	return key[:max(0, len(key)-keyTrailerBytes)]
}
