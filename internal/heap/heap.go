// Package heap reckons the memory that an estimator takes, and keeps its slices within the reckoning.
package heap

import (
	"slices"
	"unsafe"
)

const (
	// The allocator rounds a small object up by about an eighth, and a large one to whole pages.
	maxSmall, page, alignment = 32 << 10, 8 << 10, 8
	// Spare is the capacity that [Delete] may leave in an empty slice.
	Spare = 8
)

// Of is the bytes that an array of n values takes, without what they point to.
func Of[T any](n int) int {
	var v T
	bytes := n * int(unsafe.Sizeof(v))
	if bytes > maxSmall {
		return (bytes + page - 1) / page * page
	}
	return (bytes + bytes/8 + alignment - 1) / alignment * alignment
}

// Floats is the bytes that n numbers take.
func Floats(n int) int { return Of[float64](n) }

// Matrix is the bytes that rows of numbers take, each in a slice of its own.
func Matrix(rows, columns int) int { return Of[[]float64](rows) + rows*Floats(columns) }

// Strings is the bytes that a list of texts takes.
func Strings(texts []string) int {
	size := Of[string](len(texts))
	for _, text := range texts {
		size += Of[byte](len(text))
	}
	return size
}

// Grow is [slices.Grow], but reserves nothing beyond limit elements.
func Grow[T any](s []T, n, limit int) []T {
	if len(s)+n <= cap(s) {
		return s
	}
	return append(make([]T, 0, max(len(s)+n, min(2*len(s), limit))), s...)
}

// Delete removes element i, and gives back the room of a slice that is mostly empty.
func Delete[T any](s []T, i int) []T {
	s = slices.Delete(s, i, i+1)
	if cap(s) > max(Spare, 3*len(s)) {
		return append(make([]T, 0, max(Spare, len(s)+len(s)/2)), s...)
	}
	return s
}
