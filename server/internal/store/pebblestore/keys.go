package pebblestore

import (
	"encoding/binary"
	"fmt"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/store"
)

// The keys are
//
//	"format"                                  version, shards (varints)
//	's' | shard (2 bytes) | section | key     a record
const (
	formatVersion = 1
	formatKey     = "format"

	recordTag        = 's'
	shardPrefixBytes = 3
	// lastSection sorts after every section in use.
	lastSection = 0xff
)

func shardPrefix(buffer []byte, shard int) []byte {
	return binary.BigEndian.AppendUint16(append(buffer[:0], recordTag), uint16(shard))
}

func recordKey(buffer []byte, shard int, section store.Section, key string) []byte {
	return append(append(shardPrefix(buffer, shard), byte(section)), key...)
}

// shardOf is the shard that a key lies in, or 0 for one before them all.
func shardOf(key []byte) int {
	if len(key) < shardPrefixBytes || key[0] != recordTag {
		return 0
	}
	return int(binary.BigEndian.Uint16(key[1:]))
}

// parseKey undoes recordKey. The record has no value.
func parseKey(key []byte) (shard int, record store.Record, ok bool) {
	if len(key) <= shardPrefixBytes || key[0] != recordTag {
		return 0, record, false
	}
	return shardOf(key), store.Record{Section: store.Section(key[shardPrefixBytes]), Key: string(key[shardPrefixBytes+1:])}, true
}

func codeFormat(shards *int) func(*codec.Codec) {
	return func(c *codec.Codec) {
		c.Version(formatVersion)
		codec.Bounded(c, shards, store.MaxShards)
		c.Require(*shards > 0, "it has no shards")
	}
}

// readFormat returns the number of shards, which must be the one wanted unless that is 0.
func readFormat(value []byte, wanted int) (shards int, err error) {
	if err := codec.Read(value, codeFormat(&shards)); err != nil {
		return 0, fmt.Errorf("the format record is %w", err)
	}
	if wanted != 0 && wanted != shards {
		return 0, fmt.Errorf("it was made with %d shards, which cannot be changed to %d", shards, wanted)
	}
	return shards, nil
}
