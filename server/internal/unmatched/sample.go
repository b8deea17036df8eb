// Package unmatched remembers names whose observations were dropped for want of an estimator or a template.
package unmatched

import (
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// Capacity is the most names that a sample has.
	Capacity = 1000
	// memory is how long a name is kept after its last observation.
	memory = 24 * time.Hour
)

// A Name is what has been dropped for one name, since it entered the sample.
type Name struct {
	Name         string
	Observations uint64
	First, Last  time.Time
}

type entry struct {
	Name
	families families
	// logged says that a line in the log has been written since it came.
	logged bool
}

// A Sample is safe for concurrent use. The zero value is empty.
type Sample struct {
	mu       sync.Mutex
	entries  []*entry
	byName   map[string]*entry
	families map[string]*family
	// hand is where the last search for room ended.
	hand int
	log  logState
}

// Add notes observations. Its work is bounded, and it allocates only for a name that it takes in, which it copies.
func (s *Sample) Add(name string, observations int, now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.log.observations += uint64(observations)
	e := s.byName[name]
	if e == nil {
		if e = s.admit(name, now); e == nil {
			return
		}
	}
	e.Observations, e.Last = e.Observations+uint64(observations), now
}

// admit returns nil if all the names that it looks at have a better claim.
func (s *Sample) admit(name string, now time.Time) *entry {
	place := len(s.entries)
	if place < Capacity {
		s.entries = append(s.entries, nil)
	} else if place = s.findRoom(name, now); place < 0 {
		return nil
	} else {
		s.release(s.entries[place])
	}
	if s.byName == nil {
		s.byName, s.families = map[string]*entry{}, map[string]*family{}
	}
	name = strings.Clone(name)
	e := &entry{Name: Name{Name: name, First: now}, families: s.join(name)}
	s.entries[place], s.byName[name], s.log.news = e, e, true
	return e
}

func (s *Sample) release(e *entry) {
	delete(s.byName, e.Name.Name)
	s.leave(e.families)
}

func (s *Sample) removeIf(gone func(*entry) bool) {
	s.entries = slices.DeleteFunc(s.entries, func(e *entry) bool {
		remove := gone(e)
		if remove {
			s.release(e)
		}
		return remove
	})
}

// Under returns the recent names that begin with prefix, in order.
func (s *Sample) Under(prefix string, now time.Time) (names []Name) {
	s.mu.Lock()
	s.removeIf(func(e *entry) bool { return now.Sub(e.Last) > memory })
	for _, e := range s.entries {
		if strings.HasPrefix(e.Name.Name, prefix) {
			names = append(names, e.Name)
		}
	}
	s.mu.Unlock()
	slices.SortFunc(names, func(a, b Name) int { return strings.Compare(a.Name, b.Name) })
	return names
}

// Forget makes room, by removing names that are no longer unmatched.
func (s *Sample) Forget(names map[string]bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.removeIf(func(e *entry) bool { return names[e.Name.Name] })
}
