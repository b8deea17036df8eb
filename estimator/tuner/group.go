package tuner

import (
	"cmp"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// The slots of a group, in the order in which they are handed out.
const (
	plus = iota
	minus
	middle
	slots
)

// A state is how far one trial of a group has come.
type state uint8

const (
	planned state = iota
	running
	told
	failed
	// lost is a trial that was abandoned, or will never be handed out.
	lost
)

// A ticket ties an open trial to its group, which may since have been dropped.
type ticket struct {
	serial uint64
	slot   int
}

// A group is a pair of trials, and perhaps a third at their centre.
type group struct {
	serial uint64
	// opened and closed are the number of groups finished before those events.
	opened, closed uint64
	// scout marks a group that only looks for a point that does not fail.
	scout  bool
	points [slots][]float64
	states [slots]state
	losses [slots]float64
	// offset leads from the centre to the plus side, in the method's coordinates and
	// before bounds and rounding. draw is the random vector that it was made from.
	offset, draw []float64
}

func newGroup(d int) *group {
	room := make([]float64, (slots+2)*d)
	part := func(i int) []float64 { return room[i*d : (i+1)*d] }
	return &group{points: [slots][]float64{part(plus), part(minus), part(middle)}, offset: part(slots), draw: part(slots + 1)}
}

// probes reports whether the sides are meant to differ in parameter i.
func (g *group) probes(i int) bool { return g.offset[i] != 0 }

// results counts the trials that gave a loss.
func (g *group) results() (n int) {
	for _, s := range g.states {
		if s == told {
			n++
		}
	}
	return n
}

// whole reports whether both sides gave a loss.
func (g *group) whole() bool { return g.states[plus] == told && g.states[minus] == told }

// difference is half the loss at the plus side less that at the minus side.
func (g *group) difference() float64 { return (g.losses[plus] - g.losses[minus]) / 2 }

// level is the mean loss of the sides.
func (g *group) level() float64 { return (g.losses[plus] + g.losses[minus]) / 2 }

// failure is 1 if only the plus side failed, -1 if only the minus side did, and otherwise 0.
func (g *group) failure() float64 {
	return indicator(g.states[plus] == failed) - indicator(g.states[minus] == failed)
}

// survivor is the point of a side that gave a loss, if one did.
func (g *group) survivor() []float64 {
	if g.states[plus] == told {
		return g.points[plus]
	}
	return g.points[minus]
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// groups holds the unfinished groups. All but the newest have a trial running,
// so they are as bounded as the open trials are.
type groups struct {
	added, finished uint64
	list            []*group // in order of serial
}

func (gs *groups) add(d int) *group {
	gs.added++
	g := newGroup(d)
	g.serial, g.opened = gs.added, gs.finished
	gs.list = append(gs.list, g)
	return g
}

// next finds a trial that is planned but not yet handed out, or returns nil.
func (gs *groups) next() (g *group, slot int) {
	if len(gs.list) > 0 {
		g = gs.list[len(gs.list)-1]
		if slot = slices.Index(g.states[:], planned); slot >= 0 {
			return g, slot
		}
	}
	return nil, 0
}

// close records how a trial ended, and returns its group if that is now finished.
// A group that loses a side is dropped.
func (gs *groups) close(at ticket, outcome state, loss float64) *group {
	i, found := slices.BinarySearchFunc(gs.list, at.serial, func(g *group, serial uint64) int { return cmp.Compare(g.serial, serial) })
	if !found {
		return nil
	}
	g := gs.list[i]
	g.states[at.slot], g.losses[at.slot] = outcome, loss
	broken := outcome == lost && at.slot != middle
	if !broken && slices.Min(g.states[:]) < told {
		return nil
	}
	gs.list = heap.Delete(gs.list, i)
	if broken {
		return nil
	}
	g.closed = gs.finished
	gs.finished++
	return g
}

func (gs *groups) code(c *codec.Codec, s space) {
	d := len(s.axes)
	c.Count(&gs.added, &gs.finished)
	codec.Resize(c, &gs.list, estimator.MaxOpenTrials+1)
	var previous uint64
	for i := range gs.list {
		if c.Reading() {
			gs.list[i] = newGroup(d)
		}
		g := gs.list[i]
		c.Count(&g.serial, &g.opened)
		c.Require(previous < g.serial && g.serial <= gs.added && g.opened <= gs.finished, "the groups are out of order")
		previous = g.serial
		c.Bool(&g.scout)
		for slot := range slots {
			codec.Bounded(c, &g.states[slot], lost)
			c.Floats(g.points[slot])
			c.Require(s.holds(g.points[slot]), "a trial is out of bounds")
		}
		c.AllWithin(estimator.MaxMagnitude, g.losses[:], g.offset)
		c.AllWithin(float64(d+1), g.draw)
	}
}
