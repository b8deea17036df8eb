// Package pattern finds the most specific of many patterns that a name matches.
//
// A pattern is segments between slashes, of which "*" stands for any one, and a
// last "**" for one or more. Of two that match, the first segment at which they
// differ decides: a literal beats "*", which beats "**".
package pattern

import "strings"

// The wildcards.
const (
	One  = "*"
	Rest = "**"
)

// A Tree maps patterns to values. The zero value is empty.
type Tree[T any] struct {
	value    *T
	children map[string]*Tree[T]
}

// Put adds a pattern.
func (t *Tree[T]) Put(pattern string, value *T) {
	for segment := range strings.SplitSeq(pattern, "/") {
		if t.children == nil {
			t.children = map[string]*Tree[T]{}
		}
		if t.children[segment] == nil {
			t.children[segment] = &Tree[T]{}
		}
		t = t.children[segment]
	}
	t.value = value
}

// Match returns the value of the best pattern for a name, or nil. The name has no wildcards.
func (t *Tree[T]) Match(name string) *T {
	segment, rest, more := strings.Cut(name, "/")
	for _, child := range [...]*Tree[T]{t.children[segment], t.children[One]} {
		if child == nil {
			continue
		}
		value := child.value
		if more {
			value = child.Match(rest)
		}
		if value != nil {
			return value
		}
	}
	if child := t.children[Rest]; child != nil {
		return child.value
	}
	return nil
}
