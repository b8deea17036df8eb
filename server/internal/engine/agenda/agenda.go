// Package agenda says which of many names need a look, so that nobody walks through them all: those
// that have changed, and those whose deadlines have come. Times are Unix nanoseconds. Nothing here has a lock.
package agenda

// A Slot is what [Changes] and [Deadlines] keep with each name. The zero value is in neither.
type Slot struct {
	// bits is changedBit, and above that the place among the deadlines, from 1. An estimator has no room for more.
	bits uint32
}

const changedBit = 1

func (s *Slot) place() int { return int(s.bits>>1) - 1 }

func (s *Slot) setPlace(place int) { s.bits = uint32(place+1)<<1 | s.bits&changedBit }

type item struct {
	name string
	slot *Slot
}

// Changes is a queue that has each slot once, however often it changes. It keeps nothing until it is started.
type Changes struct {
	started bool
	queue   []item
}

// Start has it keep changes from now on.
func (c *Changes) Start() { c.started = true }

// Started reports whether it keeps changes.
func (c *Changes) Started() bool { return c.started }

// Add notes a change.
func (c *Changes) Add(name string, slot *Slot) {
	if c.started && slot.bits&changedBit == 0 {
		slot.bits |= changedBit
		c.queue = append(c.queue, item{name, slot})
	}
}

// Len is how many wait.
func (c *Changes) Len() int { return len(c.queue) }

// Next takes the name that has waited longest.
func (c *Changes) Next() (name string, ok bool) {
	if len(c.queue) == 0 {
		return "", false
	}
	next := c.queue[0]
	c.queue[0], c.queue = item{}, c.queue[1:]
	next.slot.bits &^= changedBit
	return next.name, true
}
