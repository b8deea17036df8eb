package inbox

import "math"

// minInTurn is how many ids must have followed one another, for that to be the broker's way.
const minInTurn = 16

// A Numbering learns whether a broker gives out ids in turn, as most do. MQTT lets it use any that is free. The zero value has seen none.
type Numbering struct {
	last     uint16
	followed int
}

// Next takes a message's id, and returns how many lie between the one before and it. They go round from 65,535 to 1,
// so a step of over half that is one back.
func (n *Numbering) Next(id uint16) (skipped int, back bool) {
	if n.last != 0 {
		skipped = (int(id) - int(n.last) - 1 + math.MaxUint16) % math.MaxUint16
	}
	switch back = skipped >= math.MaxUint16/2; {
	case skipped == 0:
		n.followed++
	case back || !n.InTurn():
		n.followed = 0
	}
	n.last = id
	return skipped, back
}

// InTurn holds through gaps, until an id goes back.
func (n *Numbering) InTurn() bool { return n.followed >= minInTurn }
