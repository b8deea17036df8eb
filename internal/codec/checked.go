package codec

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// AppendChecked is [Append], and then adds the CRC-32C of what it wrote, little-endian.
func AppendChecked(buf []byte, visit func(*Codec)) ([]byte, error) {
	start := len(buf)
	buf, err := Append(buf, visit)
	return binary.LittleEndian.AppendUint32(buf, crc32.Checksum(buf[start:], castagnoli)), err
}

// ReadChecked is [Read] for what [AppendChecked] wrote. It shows visit nothing unless the checksum is right.
func ReadChecked(data []byte, visit func(*Codec)) error {
	end := len(data) - crc32.Size
	if end < 0 || binary.LittleEndian.Uint32(data[end:]) != crc32.Checksum(data[:end], castagnoli) {
		return fmt.Errorf("%w: its checksum is wrong", ErrDamaged)
	}
	return Read(data[:end], visit)
}
