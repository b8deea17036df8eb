// Package record owns the bytes of everything that the engine stores, and their version.
// Other packages see only its types. docs/formats.md draws each layout.
//
// Every record is its version, a body, and a CRC-32C of both. An error in reading one is
// [ErrDamaged] or [ErrNewerFormat], unless the caller's own function returned it.
package record

import "github.com/monro/monro/internal/codec"

// A version is that of a record's layout. The present one is written, and every earlier one is read.
type version = uint64

const (
	firstVersion version = iota + 1
	// spansVersion added the times that an estimator has covered, and the owners of writers.
	spansVersion
	presentVersion = spansVersion
)

// Why a record cannot be read.
var (
	ErrDamaged     = codec.ErrDamaged
	ErrNewerFormat = codec.ErrNewerFormat
)

// seal appends the record whose body visit shows.
func seal(buffer []byte, visit func(*codec.Codec, version)) ([]byte, error) {
	return codec.AppendChecked(buffer, versioned(visit))
}

// open checks a record and shows its body to visit.
func open(value []byte, visit func(*codec.Codec, version)) error {
	return codec.ReadChecked(value, versioned(visit))
}

func versioned(visit func(*codec.Codec, version)) func(*codec.Codec) {
	return func(c *codec.Codec) {
		if v := c.Version(presentVersion); c.Err() == nil {
			visit(c, v)
		}
	}
}
