package payload

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strings"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/naming"
)

const (
	anyOne  = "*"
	anyMany = "**"
	// MQTT's own wildcards.
	mqttOne  = "+"
	mqttRest = "#"

	// maxPatternSegments lets a word hold a bit for each place in a pattern.
	maxPatternSegments = 60
)

// A pattern is the segments that follow the prefix. Here anyMany stands for none or
// more wherever it is, so a written "a/**", which wants at least one, is "a/*/**".
type pattern []string

func parsePattern(text string) (pattern, error) {
	p := pattern(segmentsOf(strings.TrimPrefix(text, Prefix)))
	switch {
	case len(p) == 0:
		return nil, errors.New(`is empty; want one such as "zigbee2mqtt/**" or "**/linkquality"`)
	case len(p) > maxPatternSegments || len(text) > monrov1.MaxNameBytes:
		return nil, fmt.Errorf("is too long; want at most %d bytes and %d segments", monrov1.MaxNameBytes, maxPatternSegments)
	}
	last := len(p) - 1
	for i, segment := range p {
		switch {
		case segment == anyMany && i == last:
			return append(p[:last], anyOne, anyMany), nil
		case segment == mqttRest && i == last:
			p[i] = anyMany
		case segment == mqttRest:
			return nil, errors.New(`has "#" before its end; want "**" for any number of segments there`)
		case segment == mqttOne:
			p[i] = anyOne
		case segment != anyMany && strings.Contains(segment, anyMany):
			return nil, fmt.Errorf(`has the segment %q; want "**" alone between slashes, or "*" for any text within a segment`, segment)
		case naming.Check(strings.ReplaceAll(segment, anyOne, "x")) != nil:
			return nil, fmt.Errorf("has the segment %q, which no name has; want it percent-encoded, as %q", segment, appendSegment(nil, segment)[1:])
		}
	}
	return p, nil
}

// segmentsOf splits at slashes, and drops what is empty.
func segmentsOf(text string) []string {
	return slices.DeleteFunc(strings.Split(text, "/"), func(segment string) bool { return segment == "" })
}

// A reach is how a pattern stands to a name, and to the names that continue it.
type reach struct{ itself, someBelow, allBelow bool }

// match follows every way through the pattern at once, so that its time is at most the product of the two lengths.
func (p pattern) match(name []string) reach {
	places := p.enter(0) // bit i is set if p[:i] can match the segments so far
	for _, segment := range name {
		var next uint64
		for rest := places; rest != 0; rest &= rest - 1 {
			switch i := bits.TrailingZeros64(rest); {
			case i == len(p):
			case p[i] == anyMany:
				next |= p.enter(i)
			case matchSegment(p[i], segment):
				next |= p.enter(i + 1)
			}
		}
		if places = next; places == 0 {
			return reach{}
		}
	}
	at := func(i int) bool { return i >= 0 && places&(1<<i) != 0 }
	end := len(p)
	return reach{
		itself:    at(end),
		someBelow: places != 1<<end,
		allBelow:  p[end-1] == anyMany && (at(end-1) || at(end-2) && p[end-2] == anyOne),
	}
}

// enter returns place i, and those after it that take no segment to get to.
func (p pattern) enter(i int) uint64 {
	places := uint64(1) << i
	for ; i < len(p) && p[i] == anyMany; i++ {
		places |= 2 << i
	}
	return places
}

// matchSegment lets each "*" in want stand for any text. The earliest place
// for a piece between two stars is always the best, so it never goes back.
func matchSegment(want, segment string) bool {
	if want[0] != segment[0] && want[0] != anyOne[0] {
		return false // as nearly always; neither is ever empty
	}
	piece, want, starred := strings.Cut(want, anyOne)
	segment, ok := strings.CutPrefix(segment, piece)
	if !ok || !starred {
		return ok && segment == ""
	}
	for {
		if piece, want, starred = strings.Cut(want, anyOne); !starred {
			return strings.HasSuffix(segment, piece)
		}
		if _, segment, ok = strings.Cut(segment, piece); !ok {
			return false
		}
	}
}

// overrides says whether an include spells out a word of a default exclude. The first of
// several does not count, for it only says whose messages they are, as "zigbee2mqtt" does.
func (p pattern) overrides(exclude pattern) bool {
	words := slices.DeleteFunc(slices.Clone(exclude), func(segment string) bool { return segment == anyOne || segment == anyMany })
	if len(words) > 1 {
		words = words[1:]
	}
	return slices.ContainsFunc(words, func(word string) bool {
		return slices.ContainsFunc(p, func(segment string) bool { return matchSegment(word, segment) })
	})
}
