package quantile

import "math"

const (
	// A cell at cumulative share u may hold cellScale (u(1-u) + tailFloor)^(3/4) of the weight.
	cellScale = 0.14
	tailFloor = 1e-4
	// Within focusReach observations of a requested probability, it may hold 1/focus of that.
	focus      = 16
	focusReach = 4
)

// A rule says how much weight the cells of a table may hold at present.
type rule struct {
	total, perTotal float64
	reach           float64 // focusReach, as a share
	probabilities   []float64
}

// rule takes the weight of an observation.
func (k *knots) rule(w float64) rule {
	perTotal := 1 / k.total
	return rule{k.total, perTotal, focusReach * w * perTotal, k.probabilities}
}

// allowance is the weight that a cell may hold, with so much weight below its middle.
func (r *rule) allowance(below float64) float64 {
	u := float64(below * r.perTotal) // the conversion forbids a fused multiply-add
	root := math.Sqrt(math.Abs(u*(1-u)) + tailFloor)
	widest := cellScale * root * math.Sqrt(root)
	distance := order(1)
	for _, p := range r.probabilities {
		distance = min(distance, order(u-p)&math.MaxInt64)
	}
	return r.total * ordered(min(max(order(ordered(distance)-r.reach), order(widest/focus)), order(widest)))
}

// order maps floats to integers, which compare without a branch. Negative ones
// come out below all others, but not in order.
func order(v float64) int64 { return int64(math.Float64bits(v)) }

// ordered undoes order.
func ordered(n int64) float64 { return math.Float64frombits(uint64(n)) }

// A limit is an allowance, rounded down to the upper half of its bits. It has the
// range of the weights, which a float32 has not.
type limit uint32

func limitOf(allowance float64) limit { return limit(math.Float64bits(allowance) >> 32) }

func (l limit) weight() float64 { return math.Float64frombits(uint64(l) << 32) }
