// Package template decides which estimators come into being unasked: what a
// pattern gives a new name, how many it may make, and when an idle one expires.
package template

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
	"github.com/monro/monro/server/internal/pattern"
)

const (
	maxTemplates    = 1000
	leastIdleExpiry = time.Second
	// Idle estimators are looked for this many times per the shortest expiry, and at least once per maxExpiryPeriod.
	looksPerExpiry, maxExpiryPeriod = 10, time.Minute
)

// A Template never changes once made.
type Template struct {
	settings *monrov1.Template
	observes bool
	size     int64
}

// New checks settings, and keeps them with their spec in canonical form, and its width and warnings.
func New(build instance.Builder, settings *monrov1.Template) (*Template, error) {
	if err := pattern.Check(settings.GetPattern()); err != nil {
		return nil, err
	}
	if expiry := settings.GetIdleExpiry(); expiry != nil && expiry.AsDuration() < leastIdleExpiry {
		return nil, fault.InvalidRequest.Errorf("idle_expiry is %v; want at least %v, or none", expiry.AsDuration(), leastIdleExpiry)
	}
	sample, err := build.New(settings.GetPattern(), settings.GetSpec())
	if err != nil {
		return nil, err
	}
	described := sample.Describe()
	settings.Spec, settings.Width, settings.Warnings = described.GetSpec(), described.GetWidth(), described.GetWarnings()
	return &Template{settings, sample.Observes(), sample.Size()}, nil
}

// Parse is New for a stored record.
func Parse(build instance.Builder, value []byte) (t *Template, err error) {
	err = record.ParseTemplate(value, func(settings *monrov1.Template) (err error) {
		t, err = New(build, settings)
		return err
	})
	return t, err
}

// Settings must not be changed. They are nil for a nil template.
func (t *Template) Settings() *monrov1.Template {
	if t == nil {
		return nil
	}
	return t.settings
}

// SpecFor is the spec of a new estimator. A sensor's that says nothing of its readings adapts to values that are states.
func (t *Template) SpecFor(states bool) *monrov1.Spec {
	spec := t.settings.GetSpec()
	if states && spec.GetSensor() != nil && spec.GetReadings() == nil {
		spec = proto.CloneOf(spec)
		spec.Readings = &monrov1.Readings{Held: true}
	}
	return spec
}

// Pattern identifies the template.
func (t *Template) Pattern() string { return t.settings.GetPattern() }

// StaysUnder reports whether its pattern keeps all its estimators' names under a prefix.
func (t *Template) StaysUnder(prefix string) bool {
	literal, _, _ := strings.Cut(t.Pattern(), pattern.One)
	return strings.HasPrefix(literal, prefix)
}

// Observes reports whether its estimators learn by observing.
func (t *Template) Observes() bool { return t.observes }

// Size is about the bytes of one of them.
func (t *Template) Size() int64 { return t.size }

// Capped reports whether there is a template, and a limit to the estimators that it may make.
func (t *Template) Capped() bool { return t.Settings().GetMaxEstimators() > 0 }

// A Set is templates by pattern. It never changes once made, so that writes read it without a lock. The zero value is empty.
type Set struct {
	byPattern map[string]*Template
	tree      pattern.Tree[Template]
}

// NewSet takes the later of two templates with one pattern.
func NewSet(all ...*Template) *Set {
	set := &Set{byPattern: map[string]*Template{}}
	for _, t := range all {
		set.byPattern[t.Pattern()] = t
		set.tree.Put(t.Pattern(), t)
	}
	return set
}

// Get returns the template with a pattern, or nil.
func (s *Set) Get(text string) *Template { return s.byPattern[text] }

// Match returns the template that would create a name, or nil.
func (s *Set) Match(name string) *Template {
	if t := s.tree.Match(name); t != nil && naming.Check(name) == nil {
		return t
	}
	return nil
}

// All returns the templates in order of pattern.
func (s *Set) All() []*Template {
	return slices.SortedFunc(maps.Values(s.byPattern), func(a, b *Template) int { return cmp.Compare(a.Pattern(), b.Pattern()) })
}

// With returns a set that has t. That may replace a template with the same spec, to change its cap and expiry, or one that is replaceable.
func (s *Set) With(t *Template) (*Set, error) {
	switch old := s.Get(t.Pattern()); {
	case old.Settings().GetReplaceable():
	case old != nil && t.settings.GetReplaceable():
		return nil, fault.SpecConflict.Errorf("the template %q exists, and a replaceable one does not take its place; delete it first", t.Pattern())
	case old != nil && !proto.Equal(old.settings.GetSpec(), t.settings.GetSpec()):
		return nil, fault.SpecConflict.Errorf("the template %q exists with another spec; delete it first, which leaves its estimators as they are", t.Pattern())
	case old == nil && len(s.byPattern) >= maxTemplates:
		return nil, fault.LimitExceeded.Errorf("the daemon has %d templates, which is its limit; use wildcards, or delete some", maxTemplates)
	}
	return NewSet(append(s.All(), t)...), nil
}

// CheckGrowth refuses so many more templates, if they would pass the limit.
func (s *Set) CheckGrowth(more uint32) error {
	if more > 0 && int64(len(s.byPattern))+int64(more) > maxTemplates {
		return fault.LimitExceeded.Errorf("the daemon has %d templates, and %d more would pass its limit of %d; use wildcards, or delete some", len(s.byPattern), more, maxTemplates)
	}
	return nil
}

// Without returns a set that lacks the template with a pattern.
func (s *Set) Without(text string) (*Set, error) {
	old := s.Get(text)
	if old == nil {
		return nil, fault.NotFound.Errorf("no template has the pattern %q", naming.Clip(text))
	}
	return NewSet(slices.DeleteFunc(s.All(), func(t *Template) bool { return t == old })...), nil
}

// ExpiryPeriod is how often to look for idle estimators, or 0 if none can expire.
func (s *Set) ExpiryPeriod() (period time.Duration) {
	for _, t := range s.byPattern {
		if expiry := t.settings.GetIdleExpiry(); expiry != nil {
			period = min(cmp.Or(period, maxExpiryPeriod), expiry.AsDuration()/looksPerExpiry)
		}
	}
	return period
}
