package engine

import (
	"encoding/binary"
	"sync"

	"github.com/cespare/xxhash/v2"

	"github.com/monro/monro/server/internal/floatbytes"
)

// A digest hashes the columns of a request. Receipts store the result, so what
// goes into it is part of the stored format.
type digest struct {
	sum xxhash.Digest
	// bytes have yet to go into sum.
	bytes []byte
}

// keptDigestBytes is the largest buffer that is kept for reuse.
const keptDigestBytes = 4 << 20

var digests = sync.Pool{New: func() any { return &digest{} }}

func hashColumns(fill func(*digest)) uint64 {
	d := digests.Get().(*digest)
	defer digests.Put(d)
	d.sum.Reset()
	fill(d)
	d.flush()
	return d.sum.Sum64()
}

func (d *digest) flush() {
	_, _ = d.sum.Write(d.bytes) // it never fails
	if d.bytes = d.bytes[:0]; cap(d.bytes) > keptDigestBytes {
		d.bytes = nil
	}
}

func (d *digest) number(n uint64) { d.bytes = binary.LittleEndian.AppendUint64(d.bytes, n) }

func (d *digest) text(s string) {
	d.bytes = append(binary.AppendUvarint(d.bytes, uint64(len(s))), s...)
}

func (d *digest) floats(values []float64) {
	d.number(uint64(len(values)))
	d.flush()
	_, _ = d.sum.Write(floatbytes.View(values))
}

func digestIntegers[T uint32 | int64](d *digest, values []T) {
	d.number(uint64(len(values)))
	for _, v := range values {
		d.number(uint64(v))
	}
}
