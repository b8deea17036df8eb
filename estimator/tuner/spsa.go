package tuner

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

const (
	// The step is stepGain d^-stepDimensionPower (1 + age/(stepPatience d))^-stepPower.
	stepGain, stepDimensionPower, stepPatience, stepPower = 0.44, 0.28, 5, 0.6
	// delayCost shortens a step for each group, per parameter, that finished while its own ran.
	delayCost = 0.35
	// boundedGain makes up for the narrow probes under max_move.
	boundedGain = 2
	// failureScore is the push away from a failed side, where 1 is that of a usual pair.
	failureScore = 1.5
	// overshoot lets the centre sit this many probes outside the box, which keeps it at a
	// bound that is best. Near one, a side is shortened to no less than shortestSide.
	overshoot, shortestSide = 0.3, 0.2
	// The first earlyCentres groups have a centre trial; later the share falls to minCentres.
	earlyCentres, minCentres = 4, 0.1
	trialsPerGroup           = 2 + minCentres
	// Of k centres the newest weighs at least leastWeight/k in the average. With a memory of
	// H groups it weighs usualWeight/k, and at least trackingWeight/H.
	leastWeight, usualWeight, trackingWeight = 1, 3, 5
	// minMove leaves room between the smallest probe and the largest.
	minMove = 1e-9
)

// Settings adapt the default method to a plant. The zero value suits a loss that
// stands still and can be tried anywhere within the bounds.
type Settings struct {
	// Memory follows an optimum that drifts, over about this many told trials.
	Memory int
	// MaxMove is the share of each range by which a trial may differ from the centre
	// as it stands at the ask, and by which the centre may move per pair. On a log scale
	// it also limits the ratio, to (max/min)^MaxMove. An integer may always move by 1.
	MaxMove float64
}

// New returns a tuner with nothing to tune: simultaneous perturbation (Spall 1992)
// that finds its own scales. With the box as the unit cube, a pair is x ± S z, for z
// uniform on the sphere of radius √d, and then
//
//	x <- x - step(k) clip((y+ - y-)/(2m)) S z,
//
// where m is the running mean size of such differences. The matrix S learns the size
// and the shape of the probes. The recommendation is a weighted average of the centres x.
//
// Shifting or rescaling the loss changes nothing. The search is local, and costs
// O(d²) per pair. Its constants were chosen by simulation; there is no proof of convergence.
func New(p Problem, settings Settings) (*Tuner, error) {
	if settings.Memory < 0 || settings.Memory == 1 {
		return nil, estimator.Invalid("memory", settings.Memory, "2 or more, such as 60 per parameter")
	}
	if m := settings.MaxMove; m != 0 && !(m >= minMove && m <= 1) {
		return nil, estimator.Invalid("max_move", m, "a share of each range from 1e-9 to 1, such as 0.02")
	}
	s, err := newSpace(p.Parameters, settings.MaxMove)
	if err != nil {
		return nil, err
	}
	m := &spsa{space: s, horizon: float64(settings.Memory) / trialsPerGroup}
	m.moveTo(s.each(func(_ int, a axis) float64 { return a.start }), true)
	return newTuner(p, s, m), nil
}

// spsa is the default method. Its vectors are in shares of each range.
type spsa struct {
	space space
	// horizon is the memory in groups, or 0.
	horizon float64

	x, average []float64
	// weight is that of the average, in units in which centre k weighs k².
	weight         float64
	planned, pairs uint64
	// credit grows with each group, and a whole one buys a centre trial.
	credit   float64
	scale    scale
	probes   probes
	lattice  lattice
	blame    blame
	evidence evidence
}

func (m *spsa) values(shares []float64) []float64 {
	return m.space.each(func(i int, a axis) float64 { return a.at(shares[i]) })
}

func (m *spsa) centre() []float64 { return m.values(m.x) }

func (m *spsa) moveTo(point []float64, afresh bool) {
	m.x = m.space.each(func(i int, a axis) float64 { return a.share(point[i]) })
	if afresh {
		*m = spsa{
			space: m.space, horizon: m.horizon, x: m.x, average: slices.Clone(m.x),
			probes: newProbes(m.space), lattice: newLattice(m.space), evidence: newEvidence(len(m.x), m.horizon > 0),
		}
	}
}

// age is the number of pairs by which steps and rates of learning have fallen.
func (m *spsa) age() float64 {
	if m.horizon > 0 {
		return min(float64(m.pairs), m.horizon)
	}
	return float64(m.pairs)
}

func (m *spsa) step() float64 {
	d := float64(len(m.x))
	step := stepGain * math.Pow(d, -stepDimensionPower) * math.Pow(1+m.age()/(stepPatience*d), -stepPower)
	if m.space.maxMove > 0 {
		step *= boundedGain
	}
	return step
}

func (m *spsa) plan(g *group, rng *rand.Rand) bool {
	m.probes.draw(g.draw, g.offset, rng)
	m.shorten(g.offset)
	for i, a := range m.space.axes {
		x, v := m.x[i], g.offset[i]
		if a.integer {
			g.offset[i] = math.Copysign(max(math.Abs(v), a.above(a.at(x), 0.5)), v)
		} else if a.log && a.maxMove > 0 {
			v *= min(1, a.above(a.at(x), a.maxMove*(a.max-a.min))/a.maxMove)
			g.offset[i] = v
		}
		limit := max(min(x, 1-x), shortestSide*math.Abs(v))
		v = clamp(v, -limit, limit)
		g.points[plus][i], g.points[minus][i] = a.at(x+v), a.at(x-v)
	}
	m.planned++
	if m.credit += clamp(earlyCentres/float64(m.planned), minCentres, 1); m.credit < 1 {
		return false
	}
	m.credit--
	return true
}

// shorten brings a vector within max_move and keeps its direction. Integers do not
// count, since their own limit is in whole numbers.
func (m *spsa) shorten(v []float64) {
	var longest float64
	for i, a := range m.space.axes {
		if !a.integer {
			longest = max(longest, math.Abs(v[i]))
		}
	}
	if m.space.maxMove > 0 && longest > m.space.maxMove {
		floats.Scale(m.space.maxMove/longest, v)
	}
}

func (m *spsa) learn(g *group) {
	m.pairs++
	before := m.scale.mean
	blamed := m.blame.add(g)
	m.credit = min(m.credit+blamed, 1) // centre trials settle what is to blame
	// With one side failed, blamed is at most 1/2: a failure by chance gets half the push.
	scores := slices.Repeat([]float64{failureScore * g.failure() * (0.5 + blamed)}, len(m.x))
	if g.whole() {
		m.evidence.add(g, m.lattice.score(g, &m.scale, scores))
	}
	m.move(g, scores)
	m.probes.learn(g, blamed, m.age(), m.centre())
	m.addToAverage(before)
}

// move steps along the offset as it was drawn. Along the shortened sides, the
// centre would creep to a bound and stay there.
func (m *spsa) move(g *group, scores []float64) {
	delay := float64(g.closed-g.opened) / float64(len(m.x))
	step := floats.MulTo(scores, scores, g.offset)
	floats.Scale(-m.step()/(1+delayCost*delay), step)
	m.shorten(step)
	for i, a := range m.space.axes {
		beyond := overshoot * m.probes.size(i)
		if g.whole() && g.difference() == 0 {
			beyond = 0 // both sides may be at the bound, with no noise to bring the centre back
		}
		lo, hi := a.window(a.at(m.x[i]))
		m.x[i] = clamp(m.x[i]+step[i], -beyond, 1+beyond)
		if v := a.at(m.x[i]); v < lo || v > hi {
			m.x[i] = a.share(clamp(v, lo, hi))
		}
	}
}

// addToAverage weighs centre k by (k/m)², so that the start, where the loss is
// steep and the scale m large, is soon forgotten.
func (m *spsa) addToAverage(scaleBefore float64) {
	k := float64(m.pairs)
	var growth float64
	if scaleBefore > 0 {
		growth = m.scale.mean / scaleBefore
	}
	m.weight = min(m.weight*growth*growth+k*k, k*k*k/leastWeight)
	share := k * k / m.weight
	if m.horizon > 0 {
		share = max(usualWeight/k, trackingWeight/m.horizon)
	}
	for i, x := range m.x {
		m.average[i] += min(share, 1) * (x - m.average[i])
	}
}

func (m *spsa) report() report {
	return report{
		value: m.values(m.average), probe: m.space.each(func(i int, _ axis) float64 { return m.probes.size(i) }),
		step: m.step(), scale: m.scale.mean, pairs: m.pairs, noSignal: m.probes.wide() && m.evidence.absent(),
	}
}

func (m *spsa) code(c *codec.Codec) {
	c.Count(&m.planned, &m.pairs)
	c.NonNegative(&m.weight)
	c.Float(&m.credit)
	c.AllWithin(2, m.x, m.average) // the unit cube, and the overshoot
	m.scale.code(c)
	m.probes.code(c)
	m.lattice.code(c)
	m.blame.code(c)
	m.evidence.code(c)
}
