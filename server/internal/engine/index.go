package engine

import (
	"hash/maphash"
	"iter"

	"github.com/monro/monro/server/internal/engine/catalog"
)

// An index is a shard's entries, by name and in order of name.
type index struct {
	// slots, a power of two of them, are a table with linear probing, at most half full. Unlike
	// a map it can be searched in steps, so that a batch waits for all its cache misses at once.
	slots []indexSlot
	count int
	names catalog.Catalog
	// These spare the statistics a walk through all entries.
	countByKind map[string]int
	experiments map[*entry]struct{}
}

type indexSlot struct {
	hash  uint64
	entry *entry
}

// indexSeed keeps clients from choosing names that collide.
var indexSeed = maphash.MakeSeed()

func hashName(name string) uint64 { return maphash.String(indexSeed, name) }

func newIndex() index {
	return index{slots: make([]indexSlot, 8), names: catalog.New(), countByKind: map[string]int{}, experiments: map[*entry]struct{}{}}
}

func (x *index) mask() uint64 { return uint64(len(x.slots) - 1) }

// first is what is in the first slot that a hash leads to, which is most often the entry wanted.
func (x *index) first(hash uint64) *entry { return x.slots[hash&x.mask()].entry }

// place is the slot that has a name, or else the empty one that would.
func (x *index) place(hash uint64, name string) uint64 {
	for i := hash & x.mask(); ; i = (i + 1) & x.mask() {
		if s := &x.slots[i]; s.entry == nil || s.hash == hash && s.entry.Name() == name {
			return i
		}
	}
}

func (x *index) find(hash uint64, name string) *entry { return x.slots[x.place(hash, name)].entry }

// get returns nil for an unknown name.
func (x *index) get(name string) *entry { return x.find(hashName(name), name) }

// put returns the entry that e replaces, or nil.
func (x *index) put(e *entry) (old *entry) {
	if 2*(x.count+1) > len(x.slots) {
		fewer := x.slots
		x.slots = make([]indexSlot, 2*len(fewer))
		for _, s := range fewer {
			if s.entry != nil {
				x.slots[x.place(s.hash, s.entry.Name())] = s
			}
		}
	}
	hash := hashName(e.Name())
	s := &x.slots[x.place(hash, e.Name())]
	if old, *s = s.entry, (indexSlot{hash, e}); old != nil {
		x.uncount(old)
	}
	x.names.Add(e.Name())
	x.count++
	if x.countByKind[e.Kind()]++; e.Ledger() != nil {
		x.experiments[e] = struct{}{}
	}
	return old
}

func (x *index) uncount(e *entry) {
	x.count--
	x.countByKind[e.Kind()]--
	delete(x.experiments, e)
}

// remove closes the hole that it leaves, by moving back each entry that a search would no longer reach (Knuth's algorithm 6.4R).
func (x *index) remove(e *entry) {
	hole := x.place(hashName(e.Name()), e.Name())
	for i := (hole + 1) & x.mask(); x.slots[i].entry != nil; i = (i + 1) & x.mask() {
		if (i-x.slots[i].hash)&x.mask() >= (i-hole)&x.mask() {
			x.slots[hole], hole = x.slots[i], i
		}
	}
	x.slots[hole] = indexSlot{}
	x.names.Remove(e.Name())
	x.uncount(e)
}

// all yields in no order. The index must not change meanwhile.
func (x *index) all() iter.Seq[*entry] {
	return func(yield func(*entry) bool) {
		for _, s := range x.slots {
			if s.entry != nil && !yield(s.entry) {
				return
			}
		}
	}
}
