package tuner

import "github.com/monro/monro/internal/codec"

const (
	// The rates of failure are over about this many pairs, and centre trials.
	blamePairs, blameCentres = 100, 30
	// Failures are put down to chance if centres fail at least this share as often as sides.
	chanceRatio = 0.5
)

// blame judges whether failures come from where trials are, which calls for narrower
// probes, or strike anywhere, as a flaky worker's do. Then centres fail as often as sides.
type blame struct {
	pairs, centres       uint64
	sideRate, centreRate float64
}

// add returns the share of a group's sides that failed, as far as their place is to blame.
func (b *blame) add(g *group) float64 {
	sides := (indicator(g.states[plus] == failed) + indicator(g.states[minus] == failed)) / 2
	b.pairs++
	b.sideRate += (sides - b.sideRate) / float64(min(b.pairs, blamePairs))
	if g.states[middle] != lost {
		b.centres++
		b.centreRate += (indicator(g.states[middle] == failed) - b.centreRate) / float64(min(b.centres, blameCentres))
	}
	if sides == 0 {
		return 0
	}
	return sides * max(0, 1-b.centreRate/(chanceRatio*b.sideRate))
}

func (b *blame) code(c *codec.Codec) {
	c.Count(&b.pairs, &b.centres)
	c.NonNegative(&b.sideRate, &b.centreRate)
}
