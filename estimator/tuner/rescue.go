package tuner

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/monro/monro/internal/codec"
)

const (
	// retreatAfter and scoutAfter count groups in a row whose every trial failed.
	retreatAfter, scoutAfter = 2, 3
	// Scouts first go this share of each range from the centre, and then ever further.
	scoutRadius, scoutGrowth = 0.16, 1.3
	// maxStreak is long after scouts have come to cover the box.
	maxStreak = 100
)

// A rescue gets the centre out of a region where every trial fails, and pairs
// therefore show no direction. It first goes back to where trials last gave results.
// If they fail there too it sends scouts, and starts afresh where one survives.
//
// The centre waits until then, so an outage that fails all trials for a while costs
// nothing that was learnt. Under max_move there can be no scouts: a centre that has
// never had a result walks through the box, and one that has stays at its refuge.
type rescue struct {
	streak int
	// refuge is where the centre goes if it keeps failing. Empty if nowhere is known.
	refuge []float64
	// scouted says that a scout found the refuge, and survived that any trial has had a result.
	scouted, survived bool
	// since disregards the groups that were opened before the last change of plan.
	since uint64
}

func (r *rescue) scouting(s space) bool { return r.streak >= scoutAfter && s.maxMove == 0 }

// scout places both sides at random around the centre.
func (r *rescue) scout(g *group, s space, centre []float64, rng *rand.Rand) {
	g.scout = true
	radius := scoutRadius * math.Pow(scoutGrowth, float64(r.streak-scoutAfter))
	for i, a := range s.axes {
		lo, hi := max(0, a.share(centre[i])-radius), min(1, a.share(centre[i])+radius)
		g.points[plus][i], g.points[minus][i] = a.at(lo+(hi-lo)*rng.Float64()), a.at(lo+(hi-lo)*rng.Float64())
		g.offset[i] = radius
	}
}

// review takes note of a finished group, and moves the method's centre if it must.
func (r *rescue) review(g *group, s space, m method, rng *rand.Rand) {
	switch {
	case g.opened < r.since, g.scout && !r.scouting(s):
	case g.states[middle] == told, g.whole() && !g.scout:
		r.settle(g.points[middle])
	case g.scout && r.scouted && g.states[middle] == failed:
		// The centre has failed even after a scout survived, so this is no outage.
		m.moveTo(r.refuge, true)
		r.settle(r.refuge)
		r.since = g.closed + 1
	case g.results() == 0:
		if r.streak = min(r.streak+1, maxStreak); r.streak >= retreatAfter && !r.scouted {
			r.retreat(g, s, m, rng)
		}
	case g.scout:
		r.refuge, r.scouted, r.since = slices.Clone(g.survivor()), true, g.closed+1
	case r.survived:
		r.streak = 0
	default:
		r.settle(g.survivor())
	}
}

func (r *rescue) settle(refuge []float64) {
	r.streak, r.refuge, r.scouted, r.survived = 0, append(r.refuge[:0], refuge...), false, true
}

func (r *rescue) retreat(g *group, s space, m method, rng *rand.Rand) {
	if len(r.refuge) == 0 && !r.survived && s.maxMove > 0 {
		r.refuge = s.each(func(_ int, a axis) float64 {
			if r.streak == retreatAfter {
				return a.at(0.5)
			}
			return a.at(rng.Float64())
		})
	}
	if len(r.refuge) == 0 {
		return
	}
	next := s.toward(m.centre(), r.refuge)
	m.moveTo(next, !r.survived)
	if slices.Equal(next, r.refuge) {
		r.refuge, r.since = r.refuge[:0], g.closed+1
	}
}

func (r *rescue) code(c *codec.Codec, s space) {
	d := len(s.axes)
	codec.Bounded(c, &r.streak, maxStreak)
	c.FloatSlice(&r.refuge, d)
	c.Bool(&r.scouted)
	c.Bool(&r.survived)
	c.Count(&r.since)
	c.Require(len(r.refuge) == d || len(r.refuge) == 0 && !r.scouted, "the refuge has the wrong length")
	c.Require(s.holds(r.refuge), "the refuge is out of bounds")
}
