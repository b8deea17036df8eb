package quantile

import (
	"math"
	"math/bits"
	"unsafe"

	"github.com/monro/monro/estimator/internal/scan"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	baseKnots           = 64
	knotsPerProbability = 8
	maxKnots            = baseKnots + knotsPerProbability*MaxProbabilities
	// maxTotal is more than any count of weights adds up to.
	maxTotal = 10 * maxWeight * codec.MaxCount
	// firstRoom is the room for knots in a table that has seen few values.
	firstRoom = 8
)

// knots is a weighted distribution function, known at a bounded set of observed
// values and linear between them. The first and last knots are the extremes.
type knots struct {
	values []float64 // ascending; apart from cells, so that a search reads less memory
	cells  []cell
	// limits are what each gap was last allowed to reach; 0 forces a fresh look.
	limits        []limit
	total         float64
	full          bool // pruning has begun, so not every value is a knot
	probabilities []float64
}

// A cell is the weight that belongs to one knot.
type cell struct {
	gap   float64 // strictly between the knot before and this one
	equal float64 // known to equal this knot
}

func (c cell) weight() float64 { return c.gap + c.equal }

// stride cells are summed at a time, so that few additions wait for each other.
const stride = 4

func strideWeight(c []cell) float64 {
	return (c[3].weight() + c[2].weight()) + (c[1].weight() + c[0].weight())
}

func (k *knots) capacity() int { return baseKnots + knotsPerProbability*len(k.probabilities) }

// resize sets the number of knots. Room grows in two steps, which leaves little garbage.
func (k *knots) resize(n int) {
	if n > cap(k.values) {
		room := firstRoom
		if n > firstRoom {
			room = k.capacity()
		}
		k.values, k.cells, k.limits = withRoom(k.values, room), withRoom(k.cells, room), withRoom(k.limits, room)
	}
	k.values = k.values[:n]
	k.cells = k.cells[:n]
	k.limits = k.limits[:n]
}

func withRoom[T any](s []T, room int) []T { return append(make([]T, 0, room), s...) }

// below is the weight of the knots before j.
func (k *knots) below(j int) (sum float64) {
	for _, c := range k.cells[:j] {
		sum += c.weight()
	}
	return sum
}

// reach returns the first of the cells at which their weight reaches wanted, or
// else the last, and the weight before it. The index never falls as wanted grows.
func reach(cells []cell, wanted float64) (j int, before float64) {
	for ; len(cells) > stride; cells, j = cells[stride:], j+stride {
		after := before + strideWeight(cells)
		if after >= wanted {
			cells = cells[:stride]
			break
		}
		before = after
	}
	for _, c := range cells[:len(cells)-1] {
		if before+c.weight() >= wanted {
			break
		}
		j, before = j+1, before+c.weight()
	}
	return j, before
}

// put adds the value y with weight w.
func (k *knots) put(y, w float64) {
	k.total += w
	j, n := scan.Below(k.values, y), len(k.values)
	if j < n && k.values[j] == y {
		k.cells[j].equal += w
		return
	}
	fresh := cell{equal: w}
	if j > 0 && j < n {
		c := &k.cells[j]
		if k.full && (c.gap+w <= k.limits[j].weight() || c.gap+w <= k.renewLimit(j, w)) {
			c.gap += w
			return
		}
		// Splitting a cell assumes that its weight is spread evenly.
		fresh.gap = c.gap * ((y - k.values[j-1]) / (k.values[j] - k.values[j-1]))
		c.gap, k.limits[j] = c.gap-fresh.gap, 0
	}
	if n == k.capacity() {
		k.prune(j, y, fresh, w)
		return
	}
	k.resize(n + 1)
	shiftIn(k.values, j, y)
	shiftIn(k.cells, j, fresh)
	shiftIn(k.limits, j, 0)
}

// renewLimit returns the present allowance of cell j, and remembers it.
func (k *knots) renewLimit(j int, w float64) float64 {
	rule := k.rule(w)
	allowance := rule.allowance(k.below(j) + k.cells[j].gap/2)
	k.limits[j] = limitOf(allowance)
	return allowance
}

// shiftIn inserts v, and drops the last element to make room.
func shiftIn[T any](s []T, j int, v T) {
	copy(s[j+1:], s[j:])
	s[j] = v
}

// quantile inverts the function. It is monotone in p, so answers cannot cross.
// The slack is the weight that rounding may have lost.
func (k *knots) quantile(p, slack float64) float64 {
	wanted := p*k.total - slack
	j, before := reach(k.cells, wanted)
	if gap := k.cells[j].gap; j > 0 && gap > 0 && wanted <= before+gap {
		return min(k.values[j-1]+(k.values[j]-k.values[j-1])*((wanted-before)/gap), k.values[j])
	}
	return k.values[j]
}

// shares returns the range of shares that a value in the table occupies, or those of its gap.
func (k *knots) shares(y float64) (low, high float64) {
	j := scan.Below(k.values, y)
	low = k.below(j)
	high = low + k.cells[j].gap
	if k.values[j] == y {
		low, high = high, high+k.cells[j].equal
	}
	return min(low/k.total, 1), min(high/k.total, 1)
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
func (k *knots) anchor(p float64) anchor {
	if len(k.cells) <= 1 {
		return anchor{}
	}
	wanted := p * k.total
	j, before := reach(k.cells[:len(k.cells)-1], wanted)
	passed := before + k.cells[j].weight()
	if j > 0 && wanted-before <= math.Abs(passed-wanted) {
		j, passed = j-1, before
	}
	return anchor{k.values[j], min(passed/k.total, 1)}
}

// shrink divides every weight by w.
func (k *knots) shrink(w float64) {
	k.total /= w
	for i, c := range k.cells {
		k.cells[i], k.limits[i] = cell{c.gap / w, c.equal / w}, limitOf(k.limits[i].weight()/w)
	}
}

func (k *knots) clear() {
	k.resize(0)
	k.total, k.full = 0, false
}

// clone has room for one more knot.
func (k *knots) clone() knots {
	other, room := *k, len(k.values)+1
	other.values, other.cells, other.limits = withRoom(k.values, room), withRoom(k.cells, room), withRoom(k.limits, room)
	return other
}

func (k *knots) size() int {
	room := k.capacity()
	return heap.Floats(len(k.probabilities)) + heap.Floats(room) + heap.Of[cell](room) + heap.Of[limit](room)
}

func (k *knots) code(c *codec.Codec, version uint64) {
	n := c.Len(len(k.values), k.capacity())
	if c.Reading() {
		k.resize(n)
	}
	c.AllWithin(MaxMagnitude, k.values)
	for i := 1; i < len(k.values); i++ {
		c.Require(k.values[i-1] < k.values[i], "the knots are out of order")
	}
	if version == 1 {
		c.AllBetween(0, maxTotal, weights(k.cells))
		codec.Words(c, k.limits)
	} else {
		codeWeights(c, weights(k.cells))
		codeLimits(c, k.limits)
	}
	c.Between(0, maxTotal, &k.total)
	c.Bool(&k.full)
}

// codeWeights leaves out the gaps of 0 and the single observations, which are many. Each run of weights follows a mask of those that it has.
func codeWeights(c *codec.Codec, all []float64) {
	const runLength = 32
	var room [runLength]float64
	for ; len(all) > 0; all = all[min(runLength, len(all)):] {
		run, n := all[:min(runLength, len(all))], 0
		var mask [1]uint32
		for i, w := range run {
			has := indicator(w != float64(i%2))
			room[n], n, mask[0] = w, n+has, mask[0]|uint32(has)<<i
		}
		codec.Words(c, mask[:])
		c.AllBetween(0, maxTotal, room[:bits.OnesCount32(mask[0])])
		if !c.Reading() {
			continue
		}
		n = 0
		for i := range run {
			if run[i] = float64(i % 2); mask[0]>>i&1 == 1 {
				run[i], n = room[n], n+1
			}
		}
	}
}

// codeLimits visits each limit as 0, or as 1 more than its distance from the last that was not 0. That takes one or three bytes.
func codeLimits(c *codec.Codec, limits []limit) {
	var last limit
	for i, l := range limits {
		var step int64
		if l != 0 {
			step = int64(l) - int64(last)
			step += int64(indicator(step >= 0))
		}
		if c.Int(&step); step == 0 {
			continue
		}
		if last += limit(step - int64(indicator(step > 0))); c.Reading() {
			limits[i] = last
		}
	}
}

// weights shows cells as the pairs of numbers that they are.
func weights(cells []cell) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(cells))), 2*len(cells))
}
