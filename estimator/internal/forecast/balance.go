package forecast

import (
	"cmp"
	"math"
	"slices"
	"time"
)

const knotsPerDay = int(day / knotSpacing)

// Balanced returns the probabilities at which to read a distribution of recent readings, so that every time of day
// counts alike. That distribution weighs a reading by exp(-age/fading), and so leans to the latest hours: at
// dusk, the median temperature would be the afternoon's. The daily curve tells by how much. If the lowest
// share p of its day has the share W(p) of the weight, and it has a correlation r with the readings, then
//
//	p + r (W(p) - p)
//
// is right for readings that keep to the curve, and to first order for the curve in normal noise.
// It returns nil unless there are readings from all round the last day.
func (f *Forecaster) Balanced(probabilities []float64, fading time.Duration) []float64 {
	c := &f.cycles
	if !f.started() || !c.daily.ready() || c.unbroken < secondsPerDay {
		return nil
	}
	halfHours := c.daily.byValue(fading)
	correlation := math.Sqrt(max(share(c.swingPower, c.swingPower+c.residualPower), 0))
	balanced := make([]float64, len(probabilities))
	for i, p := range probabilities {
		weight := 0.0
		for j, each := range halfHours {
			weight += each.weight * clamp(p*float64(knotsPerDay)-float64(j), 0, 1)
		}
		balanced[i] = p + correlation*(weight-p)
	}
	return balanced
}

type weightedKnot struct {
	knot   float32
	weight float64
}

// byValue returns the knots of a daily curve, lowest first, each with its share of weights that fade with age.
func (c *curve) byValue(fading time.Duration) (knots [knotsPerDay]weightedKnot) {
	// The present knot has had part of its time now, and the rest a day ago.
	keep, lived := math.Exp(-knotSeconds/fading.Seconds()), c.now.offset+0.5
	weight, total := 1.0, 0.0
	for age := range knots {
		knots[age] = weightedKnot{c.knots[c.slot(c.now.knot-int64(age))], weight}
		weight *= keep
	}
	knots[0].weight = lived + (1-lived)*weight
	for _, each := range knots {
		total += each.weight
	}
	for i := range knots {
		knots[i].weight /= total
	}
	slices.SortFunc(knots[:], func(a, b weightedKnot) int { return cmp.Compare(a.knot, b.knot) })
	return knots
}
