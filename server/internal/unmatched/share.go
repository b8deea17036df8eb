package unmatched

import (
	"strings"
	"time"
)

// Nothing tells one sender from another but the beginnings of its names. So a full sample is shared evenly among
// first segments, each one's part among its second segments, and so on, down to this depth.
const depth = 3

const (
	// A newcomer looks at so many names for one to displace. The stride has no factor in common with Capacity,
	// so that it comes by every place, and is long, since neighbours tend to be of one family.
	looks, stride = 16, 317
	// idleAfter is when a name loses its advantage over a newcomer of the same standing.
	idleAfter = 10 * time.Minute
)

// A family counts the sample's names that begin with the same segments.
type family struct {
	stem string
	size int
}

// families are a name's, from the widest. One is nil if the sample has no name of it.
type families [depth]*family

// stemsOf returns the first segment, the first two, and so on. Those of a short name end with repeats of the whole of it.
func stemsOf(name string) (stems [depth]string) {
	end := 0
	for i := range stems {
		if slash := strings.IndexByte(name[end:], '/'); slash >= 0 {
			end += slash + 1
		} else {
			end = len(name)
		}
		stems[i] = name[:end]
	}
	return stems
}

func (s *Sample) join(name string) (joined families) {
	for i, stem := range stemsOf(name) {
		if i > 0 && stem == joined[i-1].stem {
			joined[i] = joined[i-1]
			continue
		}
		if s.families[stem] == nil {
			s.families[stem] = &family{stem: stem}
		}
		joined[i] = s.families[stem]
		joined[i].size++
	}
	return joined
}

func (s *Sample) leave(left families) {
	for i, f := range left {
		if i > 0 && f == left[i-1] {
			break
		}
		if f.size--; f.size == 0 {
			delete(s.families, f.stem)
		}
	}
}

// findRoom returns the place of a name that gives way to this one, or -1.
func (s *Sample) findRoom(name string, now time.Time) int {
	var own families
	for i, stem := range stemsOf(name) {
		own[i] = s.families[stem]
	}
	weak := -1
	for range looks {
		s.hand = (s.hand + stride) % Capacity
		switch e := s.entries[s.hand]; e.claim(own, now) {
		case noClaim:
			return s.hand
		case weakClaim:
			weak = s.hand
		}
	}
	return weak
}

// A claim is what right a name has to keep its place from a newcomer.
type claim int

const (
	noClaim claim = iota
	weakClaim
	goodClaim
)

// claim compares the two families at which the names part. A name never gives way to one of a larger family, until it is forgotten.
func (e *entry) claim(newcomer families, now time.Time) claim {
	level := 0
	for level < depth-1 && e.families[level] == newcomer[level] {
		level++
	}
	lead := e.families[level].size
	if rival := newcomer[level]; rival != nil {
		lead -= rival.size
	}
	switch idle := now.Sub(e.Last); {
	case lead > 1, idle > memory:
		return noClaim
	case lead >= 0 && idle > idleAfter:
		return weakClaim
	// Otherwise a sender whose every name begins differently would shut out all who come after it.
	case newcomer[0] == nil && e.Last.Equal(e.First):
		return weakClaim
	}
	return goodClaim
}
