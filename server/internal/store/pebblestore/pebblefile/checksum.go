package pebblefile

import (
	"encoding/binary"
	"hash/crc32"
	"math/bits"
)

const (
	checksumBytes = 4
	// Pebble stores a CRC-32C rotated by maskRotation, with maskDelta added.
	maskRotation, maskDelta = 17, 0xa282ead8
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(data []byte) uint32 {
	return bits.RotateLeft32(crc32.Checksum(data, castagnoli), maskRotation) + maskDelta
}

func matches(data, stored []byte) bool { return checksum(data) == binary.LittleEndian.Uint32(stored) }

// mendBit makes data match its stored checksum, if flipping one bit of either does that.
//
// A CRC is linear, so the difference between the stored and the computed one depends only on where
// the wrong bit is. For a bit in the last byte it is a row of the table, and each byte further back steps it once.
func mendBit(data, stored []byte) bool {
	want, got := binary.LittleEndian.Uint32(stored), checksum(data)
	if bits.OnesCount32(want^got) == 1 {
		binary.LittleEndian.PutUint32(stored, got)
		return true
	}
	difference := bits.RotateLeft32((want-maskDelta)^(got-maskDelta), -maskRotation)
	for bit := range 8 {
		effect := castagnoli[1<<bit]
		for i := len(data) - 1; i >= 0; i-- {
			if effect == difference {
				data[i] ^= 1 << bit
				return true
			}
			effect = castagnoli[byte(effect)] ^ effect>>8
		}
	}
	return false
}

// mendByTrial flips the one bit of a short field that makes sound hold, if there is one.
func mendByTrial(field []byte, sound func() bool) bool {
	for bit := range 8 * len(field) {
		if field[bit/8] ^= 1 << (bit % 8); sound() {
			return true
		}
		field[bit/8] ^= 1 << (bit % 8)
	}
	return false
}
