package pebblefile

import (
	"errors"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/batchrepr"
)

// FirstSequence is the number of a new store's first entry.
const FirstSequence pebble.SeqNum = 10

// A Commit is a record of a log. Its entries are numbered from First up to, but not including, Next.
type Commit struct {
	First, Next pebble.SeqNum
	data        []byte
}

// ParseCommit reads the head of a log's record.
func ParseCommit(record Record) (Commit, error) {
	header, ok := batchrepr.ReadHeader(record.Data)
	if !ok {
		return Commit{}, errors.New("a commit has no header")
	}
	return Commit{First: header.SeqNum, Next: header.SeqNum + pebble.SeqNum(header.Count), data: record.Data}, nil
}

// Entries visits the commit's entries in order.
func (c Commit) Entries(visit func(Entry)) error {
	entries := batchrepr.Read(c.data)
	for sequence := c.First; ; sequence++ {
		kind, key, value, ok, err := entries.Next()
		if !ok {
			return err
		}
		visit(Entry{Kind: kind, Key: key, Value: value, Sequence: sequence})
	}
}
