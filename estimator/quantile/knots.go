package quantile

import (
	"math"
	"slices"

	"github.com/monro/monro/internal/codec"
)

const (
	baseKnots           = 64
	knotsPerProbability = 8
	maxKnots            = baseKnots + knotsPerProbability*MaxProbabilities
	// maxTotal is more than any count of weights adds up to.
	maxTotal = 10 * maxWeight * codec.MaxCount
	// pruneCount knots go at once, which shares out the cost of ranking them.
	pruneCount = 8

	// A cell at cumulative share u may hold cellScale (u(1-u) + tailFloor)^(3/4) of the weight.
	cellScale = 0.14
	tailFloor = 1e-4
	// Within focusReach observations of a requested probability, it may hold 1/focus of that.
	focus      = 16
	focusReach = 4
	// bendWeight is what a knot's distance from its neighbours' chord adds to the cost of losing it.
	bendWeight = 4
)

// knots is a weighted distribution function, known at a bounded set of observed
// values and linear between them. The first and last knots are the extremes.
type knots struct {
	probabilities []float64
	values        []float64 // ascending; apart from cells, so that a search reads less memory
	cells         []cell
	total         float64
	full          bool // pruning has begun, so not every value is a knot
}

// A cell is the weight that belongs to one knot.
type cell struct {
	gap   float64 // strictly between the knot before and this one
	equal float64 // known to equal this knot
	limit float64 // what gap was last allowed to reach; 0 forces a fresh look
}

func (k *knots) capacity() int { return baseKnots + knotsPerProbability*len(k.probabilities) }

// allowance is the weight that a cell may hold at cumulative weight r, when an observation weighs w.
func (k *knots) allowance(r, w float64) float64 {
	u := r / k.total
	root := math.Sqrt(max(u*(1-u), 0) + tailFloor)
	widest := cellScale * root * math.Sqrt(root)
	distance := 1.0
	for _, p := range k.probabilities {
		if d := math.Abs(u - p); d < distance {
			distance = d
		}
	}
	return k.total * min(max(distance-focusReach*w/k.total, widest/focus), widest)
}

// below is the weight of the knots before j.
func (k *knots) below(j int) (sum float64) {
	for _, c := range k.cells[:j] {
		sum += c.gap + c.equal
	}
	return sum
}

// search returns the first knot at or above y.
func (k *knots) search(y float64) int {
	lo, hi := 0, len(k.values)
	for lo < hi {
		if mid := int(uint(lo+hi) >> 1); k.values[mid] < y {
			lo = mid + 1
		} else {
			hi = mid
		}
	}
	return lo
}

// put adds the value y with weight w.
func (k *knots) put(y, w float64) {
	k.total += w
	j := k.search(y)
	if j < len(k.values) && k.values[j] == y {
		k.cells[j].equal += w
		return
	}
	fresh := cell{equal: w}
	if j > 0 && j < len(k.values) {
		c := &k.cells[j]
		if k.full {
			if c.gap+w > c.limit {
				c.limit = k.allowance(k.below(j)+c.gap/2, w)
			}
			if c.gap+w <= c.limit {
				c.gap += w
				return
			}
		}
		// Splitting a cell assumes that its weight is spread evenly.
		fresh.gap = c.gap * ((y - k.values[j-1]) / (k.values[j] - k.values[j-1]))
		c.gap, c.limit = c.gap-fresh.gap, 0
	}
	k.values, k.cells = insert(k.values, j, y, k.capacity()+1), insert(k.cells, j, fresh, k.capacity()+1)
	if len(k.values) > k.capacity() {
		k.prune(w)
	}
}

// insert is slices.Insert, but never reserves room for more than limit elements.
func insert[T any](s []T, j int, v T, limit int) []T {
	if len(s) == cap(s) {
		s = append(make([]T, 0, min(4*len(s)+4, limit)), s...)
	}
	return slices.Insert(s, j, v)
}

// prune removes the interior knots whose loss blurs the function least.
func (k *knots) prune(w float64) {
	k.full = true
	var belowRoom, costRoom [maxKnots + 1]float64
	below, costs := belowRoom[:len(k.values)], costRoom[:len(k.values)]
	for i := 1; i < len(k.values)-1; i++ {
		below[i] = below[i-1] + (k.cells[i-1].gap + k.cells[i-1].equal)
		costs[i] = k.cost(i, below[i], w)
	}
	for range pruneCount {
		victim := 1
		for i := 2; i < len(costs)-1; i++ {
			if costs[i] < costs[victim] {
				victim = i
			}
		}
		next := &k.cells[victim+1]
		next.gap, next.limit = next.gap+(k.cells[victim].gap+k.cells[victim].equal), 0
		below[victim+1] = below[victim]
		k.values, k.cells = slices.Delete(k.values, victim, victim+1), slices.Delete(k.cells, victim, victim+1)
		below, costs = slices.Delete(below, victim, victim+1), slices.Delete(costs, victim, victim+1)
		for i := max(victim-1, 1); i <= min(victim, len(costs)-2); i++ {
			costs[i] = k.cost(i, below[i], w)
		}
	}
}

// cost is the weight of the cell that losing knot i would leave, plus how much
// the function bends there, over what such a cell may hold. The bend keeps the
// knots at the edges of a gap in the data.
func (k *knots) cost(i int, below, w float64) float64 {
	c := k.cells[i]
	merged := c.gap + c.equal + k.cells[i+1].gap
	along := (k.values[i] - k.values[i-1]) / (k.values[i+1] - k.values[i-1])
	return (merged + bendWeight*math.Abs(c.gap+c.equal/2-merged*along)) / k.allowance(below+merged/2, w)
}

// quantile inverts the function. It is monotone in p, so answers cannot cross.
func (k *knots) quantile(p float64) float64 {
	wanted, passed := p*k.total-rankSlack, 0.0
	for j, c := range k.cells {
		if j > 0 && c.gap > 0 && wanted <= passed+c.gap {
			return min(k.values[j-1]+(k.values[j]-k.values[j-1])*((wanted-passed)/c.gap), k.values[j])
		}
		if passed += c.gap + c.equal; wanted <= passed {
			return k.values[j]
		}
	}
	return k.values[len(k.values)-1]
}

// An anchor is a knot and the share of the weight at or below it. Later
// observations should fall at or below it with that probability.
type anchor struct {
	value float64
	share float64 // 0 if there is no anchor yet
}

func (a *anchor) code(c *codec.Codec) {
	c.Float(&a.value)
	c.Between(0, 1, &a.share)
}

// anchor returns the knot whose share is nearest p. The last knot tells nothing, so it is left out.
func (k *knots) anchor(p float64) (best anchor) {
	wanted, passed, miss := p*k.total, 0.0, math.Inf(1)
	for j, c := range k.cells[:len(k.cells)-1] {
		passed += c.gap + c.equal
		if d := math.Abs(passed - wanted); d < miss {
			best, miss = anchor{k.values[j], passed}, d
		}
		if passed >= wanted {
			break
		}
	}
	best.share = min(best.share/k.total, 1)
	return best
}

// shrink divides every weight by w.
func (k *knots) shrink(w float64) {
	k.total /= w
	for i, c := range k.cells {
		k.cells[i] = cell{c.gap / w, c.equal / w, c.limit / w}
	}
}

func (k *knots) code(c *codec.Codec) {
	n := c.Len(len(k.values), k.capacity())
	if c.Reading() {
		k.values, k.cells = make([]float64, n), make([]cell, n)
	}
	c.Floats(k.values[:n])
	for i := range n {
		cell := &k.cells[i]
		c.Float(&cell.gap, &cell.equal, &cell.limit)
		c.Require(cell.gap >= 0 && cell.equal >= 0, "a weight is negative")
		c.Require(math.Abs(k.values[i]) <= MaxMagnitude && (i == 0 || k.values[i-1] < k.values[i]), "the knots are out of order")
	}
	c.Between(0, maxTotal, &k.total)
	c.Bool(&k.full)
}
