package pebblestore

import (
	"cmp"
	"maps"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/monro/monro/server/internal/store/pebblestore/pebblefile"
)

// A version is what a key was set to at one time.
type version struct {
	key      string
	value    []byte
	sequence pebble.SeqNum
	deleted  bool
}

// A merger keeps the newest version of each key, of entries that come in any order.
type merger struct {
	newest map[string]version
	// ranges are deleted from the key up to the value.
	ranges []version
}

func newMerger() *merger { return &merger{newest: map[string]version{}} }

func (m *merger) add(e pebblefile.Entry) {
	if e.Kind == pebble.InternalKeyKindRangeDelete {
		m.ranges = append(m.ranges, version{key: string(e.Key), value: slices.Clone(e.Value), sequence: e.Sequence})
	} else if known, ok := m.newest[string(e.Key)]; !ok || known.sequence < e.Sequence {
		set := e.Kind == pebble.InternalKeyKindSet || e.Kind == pebble.InternalKeyKindSetWithDelete
		v := version{key: string(e.Key), value: slices.Clone(e.Value), sequence: e.Sequence, deleted: !set}
		m.newest[v.key] = v
	}
}

// result is the keys that have a value, in order.
func (m *merger) result() []version {
	all := slices.SortedFunc(maps.Values(m.newest), func(a, b version) int { return cmp.Compare(a.key, b.key) })
	for _, deletion := range m.ranges {
		i, _ := slices.BinarySearchFunc(all, deletion.key, func(v version, key string) int { return cmp.Compare(v.key, key) })
		for ; i < len(all) && all[i].key < string(deletion.value); i++ {
			all[i].deleted = all[i].deleted || all[i].sequence < deletion.sequence
		}
	}
	return slices.DeleteFunc(all, func(v version) bool { return v.deleted })
}
