package quantile

import (
	"math"
	"slices"
)

const (
	// pruneCount knots go at once, which shares out the cost of ranking them.
	pruneCount = 8
	// bendWeight is what a knot's distance from its neighbours' chord adds to the cost of losing it.
	bendWeight = 4

	// A key is a cost whose lowest bits are replaced by the knot's index. Keys are
	// ordered as costs are, so the least one names the knot to lose.
	indexMask = 1<<10 - 1
	costMask  = math.MaxInt64 &^ indexMask
	// The extremes are kept, whatever they cost. No cost makes either of these keys.
	kept, gone = math.MaxInt64 - 1, math.MaxInt64
	// The least key is known for each group of keys, so that few are looked at twice.
	group = 8

	// A workspace has room for a group beyond the knots. The usual one spares
	// tables of up to four probabilities the clearing of the largest.
	usualRoom, mostRoom = baseKnots + 4*knotsPerProbability + group, maxKnots + group
)

// A ranking is the knots during pruning, in columns as vector instructions want them.
type ranking struct {
	values, gaps, equals []float64
	below                []float64 // the weight of the knots before
	keys                 []int64
	limits               []limit
	rule
}

// prune adds knot j to a full table, and removes the interior knots whose loss blurs the function least.
func (k *knots) prune(j int, y float64, fresh cell, w float64) {
	k.full = true
	if len(k.values)+group <= usualRoom {
		var values, gaps, equals, below [usualRoom]float64
		var keys [usualRoom]int64
		var limits [usualRoom]limit
		k.pruneIn(&ranking{values[:], gaps[:], equals[:], below[:], keys[:], limits[:], k.rule(w)}, j, y, fresh)
	} else {
		var values, gaps, equals, below [mostRoom]float64
		var keys [mostRoom]int64
		var limits [mostRoom]limit
		k.pruneIn(&ranking{values[:], gaps[:], equals[:], below[:], keys[:], limits[:], k.rule(w)}, j, y, fresh)
	}
}

func (k *knots) pruneIn(r *ranking, j int, y float64, fresh cell) {
	last := len(k.values)
	copy(r.values, k.values[:j])
	copy(r.values[j+1:], k.values[j:])
	r.values[j] = y
	r.load(j+1, k.cells[j:], r.load(j, []cell{fresh}, r.load(0, k.cells[:j], 0)))
	r.rank(last)
	victims := r.choose(last)
	copy(r.limits, k.limits[:j])
	copy(r.limits[j+1:], k.limits[j:])

	// What lies before both the new knot and the first victim stays where it is.
	slices.Sort(victims[:])
	n := min(j, victims[0])
	from := n
	for _, victim := range victims {
		n += r.store(k, n, from, victim)
		from = victim + 1
		r.limits[from] = 0 // it has inherited weight
	}
	k.resize(n + r.store(k, n, from, last+1))
}

// store copies a run of knots back to the places from at on, and returns its length.
func (r *ranking) store(k *knots, at, from, to int) int {
	n := to - from
	values, gaps, equals, limits := r.values[from:][:n], r.gaps[from:][:n], r.equals[from:][:n], r.limits[from:][:n]
	toValues, toCells, toLimits := k.values[at:][:n], k.cells[at:][:n], k.limits[at:][:n]
	for i := range n {
		toValues[i], toCells[i], toLimits[i] = values[i], cell{gaps[i], equals[i]}, limits[i]
	}
	return n
}

// load copies cells to the places from at on. It takes the weight before them, and returns that after.
func (r *ranking) load(at int, cells []cell, sum float64) float64 {
	gaps, equals, below := r.gaps[at:][:len(cells)], r.equals[at:][:len(cells)], r.below[at:][:len(cells)]
	for i, c := range cells {
		gaps[i], equals[i], below[i] = c.gap, c.equal, sum
		sum += c.weight()
	}
	return sum
}

// choose marks pruneCount knots as gone, one by one, and gives the weight of each to the next.
func (r *ranking) choose(last int) (victims [pruneCount]int) {
	var room [mostRoom / group]int64
	keys, least := r.keys, room[:last/group+1]
	keys[0] = kept
	for i := last; i < len(least)*group; i++ {
		keys[i] = kept
	}
	for g := range least {
		least[g] = leastOf(keys, g)
	}
	for left := pruneCount; ; {
		victim := int(slices.Min(least) & indexMask)
		prev, next := r.neighbour(victim, -1), r.neighbour(victim, 1)
		r.gaps[next] += r.gaps[victim] + r.equals[victim]
		r.below[next], keys[victim] = r.below[victim], gone
		left--
		if victims[left] = victim; left == 0 {
			return victims
		}
		if prev > 0 {
			keys[prev] = r.key(r.neighbour(prev, -1), prev, next)
		}
		if next < last {
			keys[next] = r.key(prev, next, r.neighbour(next, 1))
		}
		for _, i := range [...]int{prev, victim, next} {
			least[i/group] = leastOf(keys, i/group)
		}
	}
}

func (r *ranking) neighbour(i, direction int) int {
	for i += direction; r.keys[i] == gone; {
		i += direction
	}
	return i
}

func leastOf(keys []int64, g int) int64 {
	k := (*[group]int64)(keys[g*group:])
	return min(min(k[0], k[1]), min(k[2], k[3]), min(k[4], k[5]), min(k[6], k[7]))
}

// rankPortable sets the key of every knot between the first and the last.
func (r *ranking) rankPortable(last int) {
	for i := 1; i < last; i++ {
		r.keys[i] = r.key(i-1, i, i+1)
	}
}

// key ranks knot i by the weight of the cell that losing it would leave, plus how
// much the function bends there, over what such a cell may hold. The bend keeps
// the knots at the edges of a gap in the data.
func (r *ranking) key(prev, i, next int) int64 {
	gap, equal := r.gaps[i], r.equals[i]
	merged := gap + equal + r.gaps[next]
	along := (r.values[i] - r.values[prev]) / (r.values[next] - r.values[prev])
	cost := (merged + bendWeight*math.Abs(gap+equal/2-float64(merged*along))) / r.allowance(r.below[i]+merged/2)
	return order(cost)&costMask | int64(i)
}
