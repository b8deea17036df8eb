// Package topics knows MQTT's topic filters, in which "+" is one level and a last "#" any number, none included.
package topics

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// The wildcards.
const (
	One  = "+"
	Rest = "#"
)

const (
	// A filter that begins with sharedMark and a group's name gets a share of what the rest of it matches.
	sharedMark = "$share/"
	maxBytes   = 1<<16 - 1
)

// CheckFilter refuses a text that a broker would, or that was surely meant otherwise.
func CheckFilter(filter string) error {
	levels := strings.Split(unshared(filter), "/")
	for i, level := range levels {
		switch {
		case level == One, level == Rest && i == len(levels)-1:
		case strings.ContainsAny(level, One+Rest), level == "*", level == "**":
			return fmt.Errorf(`the topic %q has the level %q; want "+" alone between slashes for one level, or "#" at the end for the rest`, filter, level)
		}
	}
	if unshared(filter) == "" || len(filter) > maxBytes || !utf8.ValidString(filter) || strings.ContainsFunc(filter, forbidden) {
		return fmt.Errorf(`the topic %q is empty, or is not plain text; want one such as "tele/#"`, filter)
	}
	return nil
}

// forbidden characters let a broker close the connection.
func forbidden(r rune) bool {
	return unicode.IsControl(r) || unicode.Is(unicode.Noncharacter_Code_Point, r)
}

// Escape percent-encodes what a topic that is published may not have.
func Escape(text string) string {
	var escaped strings.Builder
	for _, r := range text {
		if !forbidden(r) && r != '+' && r != '#' {
			escaped.WriteRune(r)
			continue
		}
		for _, b := range []byte(string(r)) {
			fmt.Fprintf(&escaped, "%%%02X", b)
		}
	}
	return escaped.String()
}

// IsShared reports whether a filter is of a shared subscription.
func IsShared(filter string) bool { return strings.HasPrefix(filter, sharedMark) }

func unshared(filter string) string {
	if rest, ok := strings.CutPrefix(filter, sharedMark); ok {
		_, filter, _ = strings.Cut(rest, "/")
	}
	return filter
}

// Match reports whether a filter takes a topic. No wildcard takes a first level that begins with "$".
func Match(filter, topic string) bool {
	filter = unshared(filter)
	if strings.HasPrefix(topic, "$") && !strings.HasPrefix(filter, "$") {
		return false
	}
	for filter != Rest {
		wanted, restOfFilter, filterGoesOn := strings.Cut(filter, "/")
		level, restOfTopic, topicGoesOn := strings.Cut(topic, "/")
		if wanted != One && wanted != level {
			return false
		} else if !filterGoesOn || !topicGoesOn {
			return filterGoesOn == topicGoesOn || restOfFilter == Rest
		}
		filter, topic = restOfFilter, restOfTopic
	}
	return true
}

// Disjoint returns filters that take all that some do, and of which no two take one topic: a broker may send
// a copy for each filter that matches. Two that overlap become the narrowest that covers both, which may take more.
func Disjoint(filters []string) (disjoint []string) {
	for _, filter := range filters {
		for i := 0; i < len(disjoint); i++ {
			if joined, overlap := join(disjoint[i], filter); overlap {
				filter, disjoint, i = joined, slices.Delete(disjoint, i, i+1), -1
			}
		}
		disjoint = append(disjoint, filter)
	}
	return disjoint
}

// join keeps the share of the first, if it has one.
func join(first, second string) (joined string, overlap bool) {
	if strings.HasPrefix(unshared(first), "$") != strings.HasPrefix(unshared(second), "$") {
		return "", false
	}
	a, b := strings.Split(unshared(first), "/"), strings.Split(unshared(second), "/")
	var levels []string
	for ; len(a)+len(b) > 0; a, b = a[1:], b[1:] {
		if slices.Equal(a, []string{Rest}) || slices.Equal(b, []string{Rest}) {
			levels = append(levels, Rest)
			break
		}
		switch {
		case len(a) == 0 || len(b) == 0:
			return "", false
		case a[0] == b[0]:
			levels = append(levels, a[0])
		case a[0] == One || b[0] == One:
			levels = append(levels, One)
		default:
			return "", false
		}
	}
	return strings.TrimSuffix(first, unshared(first)) + strings.Join(levels, "/"), true
}
