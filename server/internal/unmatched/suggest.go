package unmatched

import (
	"strings"
	"unicode"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/pattern"
)

// Suggest returns a pattern for a name and its like: its first segment, or as many as hold a prefix of it, and then anything.
// So a token with that prefix may create the template.
func Suggest(name, prefix string) string {
	segments := strings.Split(name, "/")
	kept, length, literal := 0, 0, false
	for i, segment := range segments {
		// No pattern can spell out a star, and no terminal can show what is invisible.
		spelt := !strings.ContainsFunc(segment, func(r rune) bool { return r == '*' || !unicode.IsGraphic(r) })
		if !spelt {
			segments[i] = pattern.One
		}
		if !literal || length < len(prefix) {
			kept, length, literal = i+1, length+len(segment)+len("/"), literal || spelt
		}
	}
	if wide := strings.Join(segments[:kept], "/") + "/" + pattern.Rest; kept < len(segments) && len(wide) <= monrov1.MaxNameBytes {
		return wide
	}
	return strings.Join(segments, "/")
}
