package tuner

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/internal/codec"
)

const (
	// Probe sizes, as shares of a range.
	firstProbe, minProbe, maxProbe = 0.08, 1e-12, 0.16
	// vanishing is less than a quarter of a whole number, in the widest range of them.
	vanishing = 1e-20
	// The centre should beat both sides firstWins of the time, falling over about
	// winPatience pairs per parameter towards chanceWins, which noise alone gives.
	firstWins, chanceWins, winPatience = 0.8, 1.0 / 3, 250
	// Rates of learning, and the pairs per parameter after which they fall.
	sizeRate, sizePatience            = 0.5, 30
	shapeRate, rowRate, shapePatience = 0.06, 0.06, 100
	// The shape learns faster by fewParametersRate/d: with few parameters there is
	// little of it to get wrong, and it must turn as fast as a valley bends.
	fewParametersRate = 0.45
	// trendRate follows the mean rank, which is low while the centre descends.
	trendRate = 0.15
	// failureRate narrows the probes when their width is to blame for a failure.
	failureRate = 0.6
	// delayPatience is the number of groups, finished while one ran, that halves its squared effect.
	delayPatience = 4
	// levelWindow is the number of pairs among which a pair's mean loss is ranked.
	levelWindow = 12
	// A probe is pinned, or wide, above these shares of the largest size.
	pinnedShare, wideShare = 0.9, 0.5
	// jitter varies the length of a lone parameter's probes, so that parallel trials differ.
	jitter = 0.2
)

// probes is the matrix S that turns a random direction into the offset of a pair.
//
// Its size follows the centre trials: it grows until the loss curves enough between
// the sides to show through the noise. Its shape follows the mean loss of a pair,
// which is high where the loss curves most: S narrows along such a direction and keeps
// its volume, as in natural evolution strategies, so S S' tends to the inverse Hessian's shape.
type probes struct {
	space   space
	largest float64
	rows    [][]float64
	// levels are the mean losses of recent pairs. A pair with a failed side ranks above all.
	levels window
	trend  float64
}

func newProbes(s space) probes {
	p := probes{space: s, largest: maxProbe, rows: make([][]float64, len(s.axes))}
	if s.maxMove > 0 {
		p.largest = min(maxProbe, s.maxMove/2)
	}
	for i := range p.rows {
		p.rows[i] = make([]float64, len(s.axes))
		p.rows[i][i] = min(firstProbe, p.largest)
	}
	return p
}

// size is the root mean square offset of parameter i.
func (p *probes) size(i int) float64 { return math.Sqrt(floats.Dot(p.rows[i], p.rows[i])) }

// widest is the size of the widest probe, as a share of the largest allowed.
func (p *probes) widest() (share float64) {
	for i := range p.rows {
		share = max(share, p.size(i)/p.largest)
	}
	return share
}

// wide reports whether the probes have grown as they do when they find nothing.
func (p *probes) wide() bool { return p.widest() > wideShare }

// draw fills z with a random direction of length √d, and offset with S z.
func (p *probes) draw(z, offset []float64, rng *rand.Rand) {
	var norm float64
	for norm == 0 {
		for i := range z {
			z[i] = rng.NormFloat64()
		}
		norm = floats.Norm(z, 2)
	}
	length := math.Sqrt(float64(len(z)))
	if len(z) == 1 {
		length += jitter * (2*rng.Float64() - 1)
	}
	floats.Scale(length/norm, z)
	for i, row := range p.rows {
		offset[i] = floats.Dot(row, z)
	}
}

func (p *probes) learn(g *group, blamed, age float64, centre []float64) {
	d := float64(len(p.rows))
	damping := 1 / math.Sqrt(1+float64(g.closed-g.opened)/delayPatience)
	growth := damping * p.growth(g, blamed, age/d)
	rank := damping * p.rank(g) / math.Sqrt(1+age/(shapePatience*d))
	// Against the limit of max_move, shaping could line the probes up across the slope.
	if len(p.rows) == 1 || p.space.maxMove > 0 && p.widest() > pinnedShare {
		rank = 0
	}
	rate := shapeRate + fewParametersRate/d
	narrowing := math.Expm1(-rate*rank) / d
	for i, row := range p.rows {
		along, size := floats.Dot(row, g.draw), p.size(i)
		floats.AddScaled(row, narrowing*along, g.draw)
		excess := along*along/(size*size) - 1
		factor := math.Exp(growth + rank*(rate/d-rowRate*excess/math.Sqrt(d)))
		smallest := minProbe
		if a := p.space.axes[i]; a.integer {
			smallest = a.above(centre[i], 0.25) // its sides are 1 apart in any case
		}
		size = p.size(i)
		floats.Scale(clamp(size*factor, smallest, p.largest)/size, row)
	}
}

// growth is the logarithm of the factor on all probes. age is in pairs per parameter.
func (p *probes) growth(g *group, blamed, age float64) float64 {
	growth := -failureRate * blamed
	if g.results() == slots {
		wanted := chanceWins + (firstWins-chanceWins)/math.Cbrt(1+age/winPatience)
		growth += sizeRate * (wanted - indicator(g.losses[middle] < min(g.losses[plus], g.losses[minus])))
	}
	return growth / math.Sqrt(1+age/sizePatience)
}

// rank places a pair's mean loss among the recent ones, and records it.
// The trend is taken off, or a descent would widen the probes wherever they point.
func (p *probes) rank(g *group) float64 {
	level := math.MaxFloat64
	if g.whole() {
		level = g.level()
	}
	rank := p.levels.rank(level)
	p.levels.add(level, levelWindow)
	p.trend += trendRate * (rank - p.trend)
	return rank - p.trend
}

func (p *probes) code(c *codec.Codec) {
	c.AllWithin(1, p.rows...)
	for i := range p.rows {
		c.Require(p.size(i) > vanishing, "a probe has no size")
	}
	p.levels.code(c, levelWindow)
	c.Within(2, &p.trend) // a mean of ranks, with room for rounding
}
