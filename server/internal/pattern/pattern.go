// Package pattern finds the most specific of many patterns that a name matches.
//
// A pattern is segments between slashes, of which "*" stands for any one, and a
// last "**" for one or more. Of two that match, the first segment at which they
// differ decides: a literal beats "*", which beats "**".
package pattern

import (
	"strings"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// The wildcards.
const (
	One  = "*"
	Rest = "**"
)

// Check refuses a text that is not a name with wildcards.
func Check(text string) error {
	segments := strings.Split(text, "/")
	for i, segment := range segments {
		switch {
		case segment == One, segment == Rest && i == len(segments)-1:
			segments[i] = strings.Repeat("x", len(segment))
		case strings.Contains(segment, One):
			return fault.InvalidName.Errorf(`the pattern %q has the segment %q; want "*" alone between slashes for one segment, or "**" at the end for the rest`, naming.Clip(text), naming.Clip(segment))
		}
	}
	if naming.Check(strings.Join(segments, "/")) != nil {
		return fault.InvalidName.Errorf(`the pattern %q is not a name with wildcards; want one such as "cpu/**", of at most %d bytes, with no control character and no segment that is empty, "." or ".."`, naming.Clip(text), monrov1.MaxNameBytes)
	}
	return nil
}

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
