package engine

import (
	"encoding/binary"
	"sync"

	"github.com/cespare/xxhash/v2"

	"github.com/monro/monro/server/internal/floatbytes"
)

// A digest hashes the columns of a request. Receipts store the result, so what
// goes into it is part of the stored format.
type digest struct{ bytes []byte }

var digests = sync.Pool{New: func() any { return &digest{} }}

func hashColumns(fill func(*digest)) uint64 {
	d := digests.Get().(*digest)
	defer digests.Put(d)
	d.bytes = reuse(d.bytes)
	fill(d)
	return xxhash.Sum64(d.bytes)
}

func (d *digest) number(n uint64) { d.bytes = binary.LittleEndian.AppendUint64(d.bytes, n) }

func (d *digest) text(s string) {
	d.bytes = append(binary.AppendUvarint(d.bytes, uint64(len(s))), s...)
}

func (d *digest) floats(values []float64) {
	d.number(uint64(len(values)))
	d.bytes = floatbytes.Append(d.bytes, values)
}

func digestIntegers[T uint32 | int64](d *digest, values []T) {
	d.number(uint64(len(values)))
	for _, v := range values {
		d.number(uint64(v))
	}
}
