// Package recordtest forges records, for the tests of what reads them.
package recordtest

import (
	"encoding/binary"
	"hash/crc32"
)

// Version is the first byte of a record that this build writes.
const Version = 2

// WithChecksum appends the checksum that makes any bytes pass for a record.
func WithChecksum(value []byte) []byte {
	return binary.LittleEndian.AppendUint32(value, crc32.Checksum(value, crc32.MakeTable(crc32.Castagnoli)))
}
