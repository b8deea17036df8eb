// Package tuner finds the parameters that minimise or maximise a noisy loss,
// from pairs of trials on either side of a moving centre.
//
// [New] needs only bounds. [NewSpall] and [NewKieferWolfowitz] are the textbook
// methods, with their constants set by hand. None gives an interval: probes of
// finite size bias the answer by an amount that the pairs do not reveal.
package tuner

import (
	"math/rand/v2"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/trials"
)

const (
	stateVersion = 1
	// stream keeps the probes apart from a caller's own generator with the same seed.
	stream = 0x6d6f6e726f
)

// Problem says what is sought. A trial is told one value, its loss.
type Problem struct {
	// Parameters all need both bounds.
	Parameters []sa.Parameter
	// Maximize seeks the highest value instead of the lowest.
	Maximize bool
	// Seed chooses the probes. Equal seeds and results give equal trials.
	Seed uint64
}

// A method places pairs and learns from them. It always minimises, and its
// points are in the user's units, not yet rounded.
type method interface {
	centre() []float64
	// plan places the sides of a group, and says whether a centre trial is due.
	plan(g *group, rng *rand.Rand) (withCentre bool)
	// learn takes a finished group in which some trial gave a result.
	learn(g *group)
	// moveTo puts the centre at a point. Afresh, what was learnt elsewhere is dropped.
	moveTo(point []float64, afresh bool)
	report() report
	size() int
	code(c *codec.Codec)
}

// A Tuner is an [estimator.Experiment]. Its trials may be told in any order, and
// an ask never waits for a result.
type Tuner struct {
	space    space
	sign     float64 // turns a told value into a loss
	method   method
	warnings []estimator.Notice

	source rand.PCG
	rng    *rand.Rand
	open   trials.Open[ticket]
	groups groups
	rescue rescue
	recent recent
}

func newTuner(p Problem, s space, m method) *Tuner {
	t := &Tuner{space: s, sign: 1, method: m, source: *rand.NewPCG(p.Seed, stream)}
	t.rng = rand.New(&t.source)
	if p.Maximize {
		t.sign = -1
	}
	return t
}

// Width is 1: a result is a loss.
func (t *Tuner) Width() int { return 1 }

// Ask hands out the two sides of a pair, then sometimes its centre, then the next pair.
func (t *Tuner) Ask() (estimator.Trial, error) {
	if err := t.open.CheckRoom(); err != nil {
		return estimator.Trial{}, err
	}
	g, slot := t.groups.next()
	if g != nil && t.space.maxMove > 0 && !t.space.reaches(t.method.centre(), g.points[slot]) {
		// The centre has moved on since this was planned. A side cannot follow it alone.
		if slot == middle {
			copy(g.points[middle], t.space.round(t.method.centre()))
		} else {
			t.groups.close(ticket{g.serial, slot}, lost, 0)
			g = nil
		}
	}
	if g == nil {
		g, slot = t.plan(), plus
	}
	g.states[slot] = running
	return estimator.Trial{ID: t.open.Add(ticket{g.serial, slot}), Point: slices.Clone(g.points[slot])}, nil
}

func (t *Tuner) plan() *group {
	g, centre := t.groups.add(len(t.space.axes)), t.method.centre()
	withCentre := t.rescue.streak > 0
	if t.rescue.scouting(t.space) {
		t.rescue.scout(g, t.space, centre, t.rng)
	} else if t.method.plan(g, t.rng) {
		withCentre = true
	}
	copy(g.points[middle], t.space.round(centre))
	for i, a := range t.space.axes {
		if g.probes(i) {
			g.points[plus][i], g.points[minus][i] = a.pair(centre[i], g.points[plus][i], g.points[minus][i], g.offset[i] > 0, t.rng)
		} else {
			g.points[plus][i], g.points[minus][i] = g.points[middle][i], g.points[middle][i]
		}
	}
	if !withCentre {
		g.states[middle] = lost
	}
	return g
}

// Tell closes a trial with its loss. The centre moves once the trial's group is complete.
func (t *Tuner) Tell(id uint64, values []float64) error {
	if err := estimator.CheckValues(values, 1, estimator.MaxMagnitude); err != nil {
		return err
	}
	return t.take(id, told, t.sign*values[0])
}

// Fail closes a trial that gave no loss. The centre steps away from it, by a
// usual step, and the scale of the loss is left as it was.
func (t *Tuner) Fail(id uint64) error { return t.take(id, failed, 0) }

// Abandon closes a trial without a result. The other side of its pair is then of no use.
func (t *Tuner) Abandon(id uint64) error { return t.take(id, lost, 0) }

func (t *Tuner) take(id uint64, outcome state, loss float64) error {
	at, err := t.open.Take(id)
	if err != nil {
		return err
	}
	t.recent.add(at.slot, outcome, loss)
	if g := t.groups.close(at, outcome, loss); g != nil {
		if g.results() > 0 && !g.scout {
			t.method.learn(g)
		}
		t.rescue.review(g, t.space, t.method, t.rng)
	}
	return nil
}

// Warnings reports a hand-set schedule that cannot converge.
func (t *Tuner) Warnings() []estimator.Notice { return slices.Clone(t.warnings) }

// AppendBinary saves the state.
func (t *Tuner) AppendBinary(b []byte) ([]byte, error) { return codec.Append(b, t.code) }

// UnmarshalBinary restores a saved state.
func (t *Tuner) UnmarshalBinary(data []byte) error { return codec.Read(data, t.code) }

func (t *Tuner) code(c *codec.Codec) {
	c.Version(stateVersion)
	t.recent.code(c)
	t.open.Code(c, func(at *ticket) {
		c.Count(&at.serial)
		codec.Bounded(c, &at.slot, middle)
	})
	t.groups.code(c, t.space)
	t.rescue.code(c, t.space)
	t.method.code(c)
	source, err := t.source.MarshalBinary()
	c.Fail(err)
	if c.Bytes(&source); c.Reading() {
		c.Require(t.source.UnmarshalBinary(source) == nil, "the random stream does not decode")
	}
}
