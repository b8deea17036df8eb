package record

import (
	"slices"

	"github.com/monro/monro/internal/codec"
)

// AppendNote appends the record of a note, whose bytes are its owner's.
func AppendNote(buffer, note []byte) ([]byte, error) {
	return seal(buffer, func(c *codec.Codec, _ version) { c.Bytes(&note) })
}

// ParseNote returns a copy of what AppendNote was given.
func ParseNote(value []byte) (note []byte, _ error) {
	err := open(value, func(c *codec.Codec, _ version) { c.Bytes(&note) })
	return slices.Clone(note), err
}
