// Package codec saves and restores values through one function per type, which
// visits the fields in order. The same function runs in both directions, so the
// two cannot drift apart.
//
// Integers are varints, floats are little-endian IEEE 754, and anything of
// variable length starts with that length. A float that is not finite is an
// error in either direction.
package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
)

var (
	// ErrDamaged marks bytes that do not decode, or a value that breaks its type's rules.
	ErrDamaged = errors.New("damaged")
	// ErrNewerFormat marks bytes that a later version wrote.
	ErrNewerFormat = errors.New("written in a newer format")
)

const floatBytes = 8

// A Codec writes or reads the fields that it is shown. After the first error,
// reads leave their fields alone and lengths are zero.
type Codec struct {
	buf     []byte
	reading bool
	err     error
}

// Writer returns a codec that appends to buf.
func Writer(buf []byte) Codec { return Codec{buf: buf} }

// Reader returns a codec that consumes data.
func Reader(data []byte) Codec { return Codec{buf: data, reading: true} }

// Append writes what visit shows after buf.
func Append(buf []byte, visit func(*Codec)) ([]byte, error) {
	c := Writer(buf)
	visit(&c)
	return c.buf, c.err
}

// Read fills what visit shows from data, which must hold nothing more.
func Read(data []byte, visit func(*Codec)) error {
	c := Reader(data)
	visit(&c)
	c.Require(len(c.buf) == 0, "bytes are left over")
	return c.err
}

// Reading reports whether fields are being filled.
func (c *Codec) Reading() bool { return c.reading }

// Buffer returns what has been written, or what is left to read.
func (c *Codec) Buffer() []byte { return c.buf }

// Err returns the first error.
func (c *Codec) Err() error { return c.err }

// Fail records err unless it is nil or there is an error already.
func (c *Codec) Fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// Require fails with the given problem unless ok holds.
func (c *Codec) Require(ok bool, problem string) {
	if !ok && c.err == nil {
		c.damaged(problem)
	}
}

// damaged is kept apart so that Require is inlined.
//
//go:noinline
func (c *Codec) damaged(problem string) { c.err = fmt.Errorf("%w: %s", ErrDamaged, problem) }

// Version writes the current format version, or reads one and refuses it if it is later.
// It returns the version of the data.
func (c *Codec) Version(current uint64) uint64 {
	version := current
	c.Uint(&version)
	c.Require(version > 0, "the format version is 0")
	if version > current {
		c.Fail(fmt.Errorf("%w (version %d; this build reads up to %d)", ErrNewerFormat, version, current))
	}
	return version
}

// take consumes n bytes, or fails and returns false.
func (c *Codec) take(n int) ([]byte, bool) {
	c.Require(n <= len(c.buf), "it ends early")
	if c.err != nil {
		return nil, false
	}
	head := c.buf[:n:n]
	c.buf = c.buf[n:]
	return head, true
}

// Uint visits an unsigned integer.
func (c *Codec) Uint(v *uint64) {
	if !c.reading {
		c.buf = binary.AppendUvarint(c.buf, *v)
		return
	}
	value, n := binary.Uvarint(c.buf)
	c.Require(n > 0, "it ends early")
	if c.err == nil {
		*v, c.buf = value, c.buf[n:]
	}
}

// Int visits a signed integer.
func (c *Codec) Int(v *int64) {
	zigzag := uint64(*v<<1) ^ uint64(*v>>63)
	c.Uint(&zigzag)
	if c.reading {
		*v = int64(zigzag>>1) ^ -int64(zigzag&1)
	}
}

// Bounded visits an integer from 0 to limit.
func Bounded[T ~int | ~int32 | ~uint32 | ~uint8](c *Codec, v *T, limit T) {
	wide := uint64(*v)
	c.Uint(&wide)
	c.Require(wide <= uint64(limit), "a number is out of range")
	if c.reading && c.err == nil {
		*v = T(wide)
	}
}

// Bool visits a flag.
func (c *Codec) Bool(v *bool) {
	bit := 0
	if *v {
		bit = 1
	}
	Bounded(c, &bit, 1)
	if c.reading {
		*v = bit == 1
	}
}

// Float visits finite numbers.
func (c *Codec) Float(fields ...*float64) {
	for _, v := range fields {
		if !c.reading {
			c.buf = binary.LittleEndian.AppendUint64(c.buf, math.Float64bits(*v))
		} else if raw, ok := c.take(floatBytes); ok {
			*v = math.Float64frombits(binary.LittleEndian.Uint64(raw))
		}
		c.Require(math.Abs(*v) <= math.MaxFloat64, "a number is not finite")
	}
}

// Floats visits slices of finite numbers whose lengths both sides know.
func (c *Codec) Floats(fields ...[]float64) { c.AllWithin(math.MaxFloat64, fields...) }

// Len visits a length of at most limit, and returns it. An element takes a byte
// or more, so damage cannot ask for much more memory than the data's size.
func (c *Codec) Len(n, limit int) int {
	if c.reading {
		limit = min(limit, len(c.buf))
	}
	Bounded(c, &n, limit)
	if c.err != nil {
		return 0
	}
	return n
}

// Resize visits the length of a slice and, when reading, gives the slice that
// length, within its capacity if possible. The caller visits the elements.
func Resize[T any](c *Codec, s *[]T, limit int) {
	n := c.Len(len(*s), limit)
	if c.reading {
		*s = slices.Grow((*s)[:0], n)[:n]
	}
}

// FloatSlice visits up to limit finite numbers, and how many they are.
func (c *Codec) FloatSlice(s *[]float64, limit int) {
	Resize(c, s, limit)
	c.Floats(*s)
}

// Bytes visits a byte string. What is read shares the memory of the data.
func (c *Codec) Bytes(v *[]byte) {
	n := c.Len(len(*v), math.MaxInt)
	if !c.reading {
		c.buf = append(c.buf, *v...)
	} else if raw, ok := c.take(n); ok {
		*v = raw
	}
}

// String visits a text.
func (c *Codec) String(v *string) {
	n := c.Len(len(*v), math.MaxInt)
	if !c.reading {
		c.buf = append(c.buf, *v...)
	} else if raw, ok := c.take(n); ok {
		*v = string(raw)
	}
}
