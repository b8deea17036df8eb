package moments

import (
	"fmt"
	"math"

	"github.com/monro/monro/estimator"
)

// MinReadings are needed to know what is usual, before anything is reported.
const MinReadings = 20

const (
	// An extreme is wild if it is wildScore of the others' standard deviations from them,
	// makes wildShare of the variance, and has at most maxWildWeight of the weight.
	wildScore     = 20
	wildShare     = 0.8
	maxWildWeight = 0.25

	// Angles that straddle the end of their range come within angleSlack of a turn of both
	// ends, and have minPolarity of the most variance that such a range and mean allow.
	angleSlack  = 0.02
	minPolarity = 0.6
)

// ReportOutlier notices a mean that the lowest or the highest value decides.
func (m *Moments) ReportOutlier(e *estimator.Estimate) {
	if !m.known() || m.weight == 0 {
		return
	}
	rest := m.rest()
	// Both may be wild, and would then hide each other.
	for _, suspects := range [][2]point{{m.high, m.low}, {m.low, m.high}} {
		suspect, other := suspects[0], suspects[1]
		usual := rest
		if !rest.finds(other) {
			usual = rest.with(other)
		}
		if usual.finds(suspect) {
			e.Note(estimator.Outlier, fmt.Sprintf(`The value %v lies far from the others, whose mean is %.6g, and decides the estimate. If it is an error code or a glitch, create the estimator again with it in "readings": {"missing": [...]}, or with a "min" and "max" there. A median is not moved by it.`, suspect.value, usual.mean))
			return
		}
	}
}

// finds reports whether p is wild beside the group.
func (g group) finds(p point) bool {
	all := g.with(p)
	return p.weight <= maxWildWeight*all.weight && math.Abs(p.value-g.mean) > wildScore*g.deviation() && g.squares < (1-wildShare)*all.squares
}

// ReportAngles notices degrees or radians that gather at both ends of their range, by the bound of Bhatia and Davis (2000).
func (m *Moments) ReportAngles(e *estimator.Estimate) {
	if !m.known() || m.weight < m.Weight()/2 { // two states are no angles
		return
	}
	all, low, high := m.all(), m.low.value, m.high.value
	if all.squares/all.weight < minPolarity*(all.mean-low)*(high-all.mean) {
		return
	}
	for _, turn := range []float64{360, 2 * math.Pi} {
		for _, start := range []float64{0, -turn / 2} {
			slack, rounding := angleSlack*turn, turn/1000
			if low >= start-rounding && low < start+slack && high <= start+turn+rounding && high > start+turn-slack {
				e.Note(estimator.Angular, fmt.Sprintf(`The readings gather near %.3g and %.3g, as angles do that wrap round, and an average of those points the wrong way. If they are angles, create the estimator again with "readings": {"wrap": %v}, or --wrap.`, start, start+turn, turn))
			}
		}
	}
}
