package codec

import (
	"encoding/binary"
	"math"
	"slices"
)

const wordBytes = 4

// writeAll reports whether it wrote the values, which it does if all are from lo to hi.
func (c *Codec) writeAll(lo, hi float64, values []float64) bool {
	if c.reading {
		return false
	}
	size := floatBytes * len(values)
	c.buf = slices.Grow(c.buf, size)
	raw := c.buf[len(c.buf):][:size]
	lo, hi = max(lo, -math.MaxFloat64), min(hi, math.MaxFloat64)
	for i, v := range values {
		if !(v >= lo && v <= hi) {
			return false
		}
		binary.LittleEndian.PutUint64(raw[floatBytes*i:floatBytes*(i+1)], math.Float64bits(v))
	}
	c.buf = c.buf[:len(c.buf)+size]
	return true
}

// readAll reports whether it read the values, which it does if all are there and from lo to hi.
func (c *Codec) readAll(lo, hi float64, values []float64) bool {
	size := floatBytes * len(values)
	if !c.reading || c.err != nil || size > len(c.buf) {
		return false
	}
	raw := c.buf[:size]
	lo, hi = max(lo, -math.MaxFloat64), min(hi, math.MaxFloat64)
	for i := range values {
		v := math.Float64frombits(binary.LittleEndian.Uint64(raw[floatBytes*i : floatBytes*(i+1)]))
		if !(v >= lo && v <= hi) {
			return false
		}
		values[i] = v
	}
	c.buf = c.buf[size:]
	return true
}

// Words visits integers of four bytes each, whose number both sides know.
func Words[T ~uint32](c *Codec, words []T) {
	if !c.reading {
		buf := c.buf
		for _, word := range words {
			buf = binary.LittleEndian.AppendUint32(buf, uint32(word))
		}
		c.buf = buf
	} else if raw, ok := c.take(wordBytes * len(words)); ok {
		for i := range words {
			words[i] = T(binary.LittleEndian.Uint32(raw[wordBytes*i:]))
		}
	}
}

// Singles visits finite numbers of four bytes each, whose number both sides know.
func (c *Codec) Singles(values []float32) {
	if !c.reading {
		for _, v := range values {
			c.buf = binary.LittleEndian.AppendUint32(c.buf, math.Float32bits(v))
		}
	} else if raw, ok := c.take(wordBytes * len(values)); ok {
		for i := range values {
			values[i] = math.Float32frombits(binary.LittleEndian.Uint32(raw[wordBytes*i:]))
		}
	}
	for _, v := range values {
		c.Require(v >= -math.MaxFloat32 && v <= math.MaxFloat32, "a number is not finite")
	}
}
