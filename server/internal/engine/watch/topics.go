package watch

import (
	"maps"
	"slices"
	"strings"
)

// topics finds those that a name belongs to. It is never changed, only replaced.
type topics struct {
	byName map[string]*topic
	// byPrefix is in order, so a prefix comes before all that it covers.
	byPrefix []*nested
}

// A nested topic knows the one with the longest prefix of its own.
type nested struct {
	*topic
	within *nested
}

func (ts *topics) search(text string) (place int, found bool) {
	return slices.BinarySearchFunc(ts.byPrefix, text, func(p *nested, text string) int { return strings.Compare(p.prefix, text) })
}

// longestPrefix returns the narrowest topic that covers a name, or nil.
func (ts *topics) longestPrefix(name string) *nested {
	place, found := ts.search(name)
	if found {
		return ts.byPrefix[place]
	} else if place == 0 {
		return nil
	}
	// Every prefix of the name is also a prefix of what sorts just before the name.
	p := ts.byPrefix[place-1]
	for p != nil && !strings.HasPrefix(name, p.prefix) {
		p = p.within
	}
	return p
}

// find returns the topic of a name or, if that is empty, of a prefix. It is nil if nobody watches that.
func (ts *topics) find(name, prefix string) *topic {
	if name != "" {
		return ts.byName[name]
	} else if place, found := ts.search(prefix); found {
		return ts.byPrefix[place].topic
	}
	return nil
}

func (ts *topics) with(t *topic) *topics {
	if t.name != "" {
		byName := maps.Clone(ts.byName)
		byName[t.name] = t
		return &topics{byName, ts.byPrefix}
	}
	place, _ := ts.search(t.prefix)
	return nest(ts.byName, slices.Insert(slices.Clone(ts.byPrefix), place, &nested{topic: t}))
}

func (ts *topics) without(t *topic) *topics {
	if t.name != "" {
		byName := maps.Clone(ts.byName)
		delete(byName, t.name)
		return &topics{byName, ts.byPrefix}
	}
	return nest(ts.byName, slices.DeleteFunc(slices.Clone(ts.byPrefix), func(p *nested) bool { return p.topic == t }))
}

// nest works out afresh which prefix is within which.
func nest(byName map[string]*topic, inOrder []*nested) *topics {
	ts := &topics{byName: byName}
	for _, p := range inOrder {
		ts.byPrefix = append(ts.byPrefix, &nested{p.topic, ts.longestPrefix(p.prefix)})
	}
	return ts
}
