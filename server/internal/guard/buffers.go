package guard

import (
	"math/bits"
	"sync"

	"google.golang.org/grpc/mem"
)

// maxPooledBits is the size of the largest buffer that is kept, as a power of two.
const maxPooledBits = 20

// Buffers is gRPC's pool without its zeroing of each buffer, which costs as much as decoding it.
// gRPC, and this package, use only the part of a buffer that they have filled.
var Buffers mem.BufferPool = &bufferPool{}

type bufferPool [maxPooledBits + 1]sync.Pool

func (p *bufferPool) Get(length int) *[]byte {
	class := bits.Len(uint(max(length, 1) - 1))
	if class > maxPooledBits {
		return new(make([]byte, length))
	}
	if buffer, ok := p[class].Get().(*[]byte); ok {
		*buffer = (*buffer)[:length]
		return buffer
	}
	return new(make([]byte, length, 1<<class))
}

func (p *bufferPool) Put(buffer *[]byte) {
	if class := bits.Len(uint(cap(*buffer))) - 1; class >= 0 && class <= maxPooledBits {
		p[class].Put(buffer)
	}
}
