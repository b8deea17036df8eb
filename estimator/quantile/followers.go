package quantile

import (
	"math"
	"slices"

	"github.com/monro/monro/internal/codec"
)

const (
	// exactStart observations are kept and answered exactly, and set the first scale.
	exactStart = 32
	// boostScore is the smoothed direction, in standard deviations, above which steps grow.
	boostScore = 2.5
	// maxReach caps a step, in units of twice the window.
	maxReach = 2
	// The window stays between these multiples of the typical distance to an observation.
	minWindow, maxWindow = 0.001, 2
	// outlierDistance caps what one observation adds to the typical distance.
	outlierDistance = 4
)

// followers track quantiles with a constant step a:
//
//	x += (a boost / q) 2h (p - 1{y < x}),    q = min(p, 1-p).
//
// The window h is steered to hold a share q of the observations, so 2h/q stands
// for 1/density. The boost exceeds 1 while this quantile or the median keeps
// being pushed one way. It has no interval, and is not exact on tied data. Over
// a run of one value h shrinks without limit, and is slow to grow back.
type followers struct {
	first []float64 // ascending; only before exactStart
	cells []follower
	// median indexes the cell for 1/2, which is there whether asked for or not.
	median int
}

type follower struct {
	p, x     float64
	distance float64 // typical, from x to an observation
	window   float64 // h / distance
	push     float64 // the smoothed direction
}

func newFollowers(probabilities []float64) followers {
	f := followers{median: slices.Index(probabilities, 0.5)}
	if f.median < 0 {
		f.median, probabilities = len(probabilities), append(slices.Clip(probabilities), 0.5)
	}
	f.cells = make([]follower, len(probabilities))
	for i, p := range probabilities {
		f.cells[i].p = p
	}
	return f
}

// add takes observation number n.
func (f *followers) add(y float64, n uint64, config Config) {
	if n <= exactStart {
		f.remember(y, n)
		return
	}
	step := max(config.step(), 2/float64(n))
	pace := min(detectorPace*step, maxFastStep)
	shared := f.cells[f.median].boost(pace)
	for i := range f.cells {
		boost := 1.0
		if !config.FixedMemory {
			boost = max(f.cells[i].boost(pace), shared)
		}
		f.cells[i].move(y, step, boost, pace)
	}
}

func (f *followers) remember(y float64, n uint64) {
	at, _ := slices.BinarySearch(f.first, y)
	f.first = insert(f.first, at, y, exactStart)
	if n < exactStart {
		return
	}
	lowerQuartile, upperQuartile := f.first[exactStart/4-1], f.first[3*exactStart/4-1]
	for i := range f.cells {
		c := &f.cells[i]
		c.x = f.first[rank(n, c.p)-1]
		c.distance, c.window = max(math.Abs(upperQuartile-c.x), math.Abs(lowerQuartile-c.x)), 1
	}
	f.first = nil
}

func (f *followers) answer(i int, n uint64) float64 {
	if n < exactStart {
		return f.first[rank(n, f.cells[i].p)-1]
	}
	return f.cells[i].x
}

func (c *follower) boost(pace float64) float64 {
	if score := math.Abs(c.push) / math.Sqrt(c.p*(1-c.p)*pace/2); score > boostScore {
		return 1 + (score-boostScore)*(score-boostScore)
	}
	return 1
}

func (c *follower) move(y, step, boost, pace float64) {
	if y == c.x {
		c.push -= pace * c.push
		return
	}
	q, miss, direction := min(c.p, 1-c.p), math.Abs(y-c.x), c.p-float64(indicator(y < c.x))
	if c.distance == 0 {
		c.distance = miss
	}
	h := c.window * c.distance
	c.x = clampValue(c.x + min(step*boost/q, maxReach)*2*h*direction)
	c.window *= 1 + min(step/q, maxFastStep)*(q-float64(indicator(miss <= h)))
	c.window = min(max(c.window, minWindow), maxWindow)
	c.distance += max(step, maxFastStep) * (min(miss, outlierDistance*c.distance) - c.distance)
	c.push += pace * (direction - c.push)
}

func (f *followers) code(c *codec.Codec, n uint64) {
	if n < exactStart {
		c.FloatSlice(&f.first, exactStart)
		c.Require(uint64(len(f.first)) == n, "the first observations are missing")
		c.Require(ascending(f.first), "the first observations are out of order")
		return
	}
	for i := range f.cells {
		cell := &f.cells[i]
		c.Within(MaxMagnitude, &cell.x)
		c.Between(0, maxScale, &cell.distance)
		c.Between(minWindow, maxWindow, &cell.window)
		c.Within(1, &cell.push)
	}
}
