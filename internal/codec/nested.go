package codec

import (
	"encoding"
	"encoding/binary"
	"math"
)

// A Part saves and restores itself, in a format and a version of its own.
type Part interface {
	encoding.BinaryAppender
	encoding.BinaryUnmarshaler
}

// Nested visits a part's state after its length. That has four bytes, so that the state is written in place.
func (c *Codec) Nested(part Part) {
	if c.reading {
		if length, ok := c.take(wordBytes); ok {
			if state, ok := c.take(int(min(binary.LittleEndian.Uint32(length), math.MaxInt32))); ok {
				c.Fail(part.UnmarshalBinary(state))
			}
		}
		return
	}
	start := len(c.buf) + wordBytes
	buf, err := part.AppendBinary(binary.LittleEndian.AppendUint32(c.buf, 0))
	if c.Fail(err); err == nil {
		binary.LittleEndian.PutUint32(buf[start-wordBytes:], uint32(len(buf)-start))
		c.buf = buf
	}
}
