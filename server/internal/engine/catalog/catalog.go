// Package catalog keeps names in order, and makes one page of the names in several catalogs.
package catalog

import (
	"slices"
	"strings"

	"github.com/google/btree"
)

const treeDegree = 16

// A Catalog is not safe for concurrent use.
type Catalog struct{ tree *btree.BTreeG[string] }

// New returns an empty one.
func New() Catalog { return Catalog{btree.NewOrderedG[string](treeDegree)} }

// Add does nothing for a name that is there.
func (c Catalog) Add(name string) { c.tree.ReplaceOrInsert(name) }

// Remove does nothing for a name that is not.
func (c Catalog) Remove(name string) { c.tree.Delete(name) }

// Ascend visits the names with a prefix in order, starting at from, for as long as visit returns true.
func (c Catalog) Ascend(prefix, from string, visit func(name string) bool) {
	c.tree.AscendGreaterOrEqual(from, func(name string) bool { return strings.HasPrefix(name, prefix) && visit(name) })
}

// A Page is the first Limit names with a prefix, starting at From.
type Page struct {
	Prefix, From string
	Limit        int
	// Choose says what to list a name as: itself, a group of it that ends in "/", or "" for nothing. If it is nil, every name is taken.
	Choose func(name string) string

	// Names are in order, and without repeats.
	Names      []string
	own, spare []string
}

// Merge adds what belongs on the page from another catalog.
func (p *Page) Merge(c Catalog) {
	p.own = p.own[:0]
	for resume := p.From; ; {
		start := resume
		c.Ascend(p.Prefix, start, func(name string) bool {
			if len(p.own) == p.Limit || len(p.Names) == p.Limit && name > p.Names[p.Limit-1] {
				return false
			}
			chosen := name
			if p.Choose != nil {
				chosen = p.Choose(name)
			}
			if chosen != "" {
				p.own = append(p.own, chosen)
			}
			if strings.HasSuffix(chosen, "/") {
				resume = chosen + "\xff" // past the whole group, since no UTF-8 has that byte
			}
			return resume == start
		})
		if resume == start {
			break
		}
	}
	if len(p.own) > 0 {
		p.Names, p.spare = merge(p.spare[:0], p.Names, p.own, p.Limit), p.Names
	}
}

// merge appends the first of two sorted lists, without repeats.
func merge(merged, a, b []string, limit int) []string {
	for len(merged) < limit && len(b) > 0 {
		less, same := slices.BinarySearch(a, b[0])
		if merged, a = append(merged, a[:less]...), a[less:]; !same {
			merged = append(merged, b[0])
		}
		b = b[1:]
	}
	merged = append(merged, a...)
	return merged[:min(len(merged), limit)]
}
