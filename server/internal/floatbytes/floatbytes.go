// Package floatbytes copies columns of floats to and from little-endian bytes, at the speed of memory where it can.
package floatbytes

import (
	"encoding/binary"
	"math"
	"unsafe"

	"golang.org/x/sys/cpu"
)

// Size is the bytes of one float.
const Size = 8

func memoryOf(values []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), Size*len(values))
}

// Append adds the bytes of values.
func Append(bytes []byte, values []float64) []byte {
	if len(values) > 1 && !cpu.IsBigEndian {
		return append(bytes, memoryOf(values)...)
	}
	for _, v := range values {
		bytes = binary.LittleEndian.AppendUint64(bytes, math.Float64bits(v))
	}
	return bytes
}

// Fill sets values from as many bytes as they take.
func Fill(values []float64, bytes []byte) {
	if !cpu.IsBigEndian {
		copy(memoryOf(values), bytes)
		return
	}
	for i := range values {
		values[i] = math.Float64frombits(binary.LittleEndian.Uint64(bytes[Size*i:]))
	}
}

// View returns the bytes of values, which may be the same memory.
func View(values []float64) []byte {
	if cpu.IsBigEndian {
		return Append(nil, values)
	}
	return memoryOf(values)
}
