package record

import (
	"encoding/binary"
	"sync"

	"github.com/cespare/xxhash/v2"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/floatbytes"
)

// A repeat is known by a stored hash of the original, so what goes into each hash is part of the format.

// HashBatch is the hash of a batch of observations, for its receipts.
func HashBatch(b *monrov1.ObserveRequest) uint64 {
	return hashColumns(func(d *digest) {
		d.number(uint64(len(b.Names)))
		for _, name := range b.Names {
			d.text(name)
		}
		digestIntegers(d, b.Counts)
		digestIntegers(d, b.Widths)
		digestIntegers(d, b.Times)
		d.floats(b.Values)
		if b.OnlyNewer {
			d.number(1)
		} else if b.SkipRepeats {
			d.number(2)
		}
	})
}

// HashSamples is the hash of a block of a filter's samples, for its receipt.
func HashSamples(name string, inputs, targets []float64) uint64 {
	return hashColumns(func(d *digest) {
		d.text(name)
		d.floats(inputs)
		d.floats(targets)
	})
}

// HashResult is the hash of what a trial was told: its values, or none for a failure. It is never [Expired].
func HashResult(values []float64) uint32 {
	return max(uint32(hashColumns(func(d *digest) { d.floats(values) })), Expired+1)
}

// HashObservation is the hash of one observation's values, for an [Edge].
func HashObservation(values []float64) uint32 { return uint32(xxhash.Sum64(floatbytes.View(values))) }

// HashImport is the hash of an import's request id. It is 0 only for the empty id.
func HashImport(requestID string) uint64 {
	if requestID == "" {
		return 0
	}
	return max(xxhash.Sum64String(requestID), 1)
}

// A digest hashes the columns of a request.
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
