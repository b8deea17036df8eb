package payload

import (
	"fmt"
	"slices"
	"strings"

	"github.com/monro/monro/server/internal/naming"
)

// A verdict is what the rules make of a name.
type verdict struct {
	counts bool
	// closed says that no name which continues it counts, so that a block need not be read.
	closed bool
}

// A filter decides which names count.
type filter struct {
	includes []include
	excludes []pattern
}

// An include lets in what it matches, but for the default excludes that it does not override. So "zigbee2mqtt/**"
// and "**/brightness" still leave out the bridge and commands, and "zigbee2mqtt/bridge/**" or "**/Heap" gets its way.
type include struct {
	pattern
	defaults []pattern
}

func newFilter(rules Rules) (*filter, error) {
	if len(rules.Include) == 0 {
		rules.Include = []string{mqttRest}
	}
	includes, err := parsePatterns("include", rules.Include)
	if err != nil {
		return nil, err
	}
	f := &filter{}
	if f.excludes, err = parsePatterns("exclude", rules.Exclude); err != nil {
		return nil, err
	}
	var defaults []pattern
	if !rules.NoDefaultExcludes {
		for _, group := range DefaultExcludes() {
			patterns, err := parsePatterns("default exclude", group.Patterns)
			if err != nil {
				return nil, err
			}
			defaults = append(defaults, patterns...)
		}
	}
	for _, p := range includes {
		f.includes = append(f.includes, include{p, slices.DeleteFunc(slices.Clone(defaults), p.overrides)})
	}
	return f, nil
}

func parsePatterns(role string, texts []string) ([]pattern, error) {
	patterns := make([]pattern, len(texts))
	for i, text := range texts {
		var err error
		if patterns[i], err = parsePattern(text); err != nil {
			return nil, fmt.Errorf("the %s pattern %q %w", role, naming.Clip(text), err)
		}
	}
	return patterns, nil
}

func (f *filter) judge(name string) verdict {
	segments := strings.Split(name, "/")[1:]
	v := verdict{closed: true}
	for _, in := range f.includes {
		if r := in.match(segments); r.itself || r.someBelow {
			own := verdict{counts: r.itself, closed: !r.someBelow}.without(in.defaults, segments)
			v = verdict{counts: v.counts || own.counts, closed: v.closed && own.closed}
		}
	}
	return v.without(f.excludes, segments)
}

// without takes away what any of the patterns matches.
func (v verdict) without(patterns []pattern, name []string) verdict {
	for _, p := range patterns {
		r := p.match(name)
		v = verdict{counts: v.counts && !r.itself, closed: v.closed || r.allBelow}
	}
	return v
}
