package tuner

import (
	"math"
	"math/rand/v2"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/codec"
)

// The usual values of [Textbook.ProbePower].
const (
	// SpallProbePower is about the least that his theory allows.
	SpallProbePower = 0.101
	// KieferWolfowitzProbePower gives the best rate, n^(-1/3), on a smooth loss.
	KieferWolfowitzProbePower = 1.0 / 6
)

// Textbook is what the textbook methods need set by hand. It is in the parameters'
// own units, or in their natural logarithms for those on a log scale.
type Textbook struct {
	sa.Config
	// The sides of step n, counted from 1, are Probe / n^ProbePower from the centre.
	Probe, ProbePower float64
}

// NewSpall returns the simultaneous perturbation of Spall (1992). A pair is x ± c(n) Δ,
// where each Δᵢ is +1 or -1 at random, and then
//
//	xᵢ <- clamp(xᵢ - step(n) (y+ - y-) / (2 c(n) Δᵢ)).
//
// On a smooth loss it converges to a local optimum if the steps sum to infinity, c(n)
// tends to 0, and the squares of step(n)/c(n) have a finite sum. Where a bound or
// rounding moves a side, the divisor is the true distance between the sides.
func NewSpall(p Problem, t Textbook) (*Tuner, error) { return newTextbook(p, t, "spall", false) }

// NewKieferWolfowitz returns the recursion of Kiefer and Wolfowitz (1952), for vectors
// as in Blum (1954). It is that of [NewSpall], but a pair probes one parameter, and a step
// takes one pair per parameter. A parameter whose pair is lost sits that step out.
func NewKieferWolfowitz(p Problem, t Textbook) (*Tuner, error) {
	return newTextbook(p, t, "kiefer_wolfowitz", true)
}

func newTextbook(p Problem, t Textbook, name string, inTurn bool) (*Tuner, error) {
	s, err := newSpace(p.Parameters, 0)
	if err != nil {
		return nil, err
	}
	m := &differences{space: s, settings: t, inTurn: inTurn}
	switch {
	case !(t.Probe > 0 && t.Probe <= estimator.MaxMagnitude):
		err = estimator.Invalid("probe", t.Probe, "a distance above 0, over which the loss changes by about as much as its noise")
	case !(t.ProbePower >= 0 && t.ProbePower <= 1):
		err = estimator.Invalid("probe_power", t.ProbePower, "a number from 0 to 1, such as 0.101")
	default:
		err = m.startAt(s.each(func(_ int, a axis) float64 { return a.start }))
	}
	if err != nil {
		return nil, estimator.Within(name, err)
	}
	tuner := newTuner(p, s, m)
	tuner.warnings = t.Warnings()
	return tuner, nil
}

// differences is gradient descent on finite differences. Its vectors are coordinates.
type differences struct {
	space    space
	settings Textbook
	inTurn   bool

	recursion *iterate.Recursion
	// descent adds up the pairs of the step in hand.
	descent        []float64
	planned, pairs uint64
	// scale stands in for the difference of a pair with a failed side.
	scale scale
}

func (m *differences) coordinates(point []float64) []float64 {
	return m.space.each(func(i int, a axis) float64 { return a.coordinate(point[i]) })
}

func (m *differences) startAt(point []float64) (err error) {
	box := iterate.Box{
		Min: m.space.each(func(_ int, a axis) float64 { return a.coordinate(a.min) }),
		Max: m.space.each(func(_ int, a axis) float64 { return a.coordinate(a.max) }),
	}
	m.descent, m.planned, m.pairs, m.scale = make([]float64, len(point)), 0, 0, scale{}
	m.recursion, err = iterate.NewRecursion(m.settings.Config, m.coordinates(point), box)
	return err
}

func (m *differences) moveTo(point []float64, afresh bool) {
	if afresh {
		_ = m.startAt(point) // the settings were accepted at creation
	} else {
		m.recursion.MoveTo(m.coordinates(point))
	}
}

func (m *differences) centre() []float64 {
	return m.space.each(func(i int, a axis) float64 { return a.value(m.recursion.X()[i]) })
}

func (m *differences) probe() float64 {
	return m.settings.Probe / math.Pow(float64(m.recursion.Count())+1, m.settings.ProbePower)
}

func (m *differences) plan(g *group, rng *rand.Rand) bool {
	probe, x := m.probe(), m.recursion.X()
	for i, a := range m.space.axes {
		if !m.inTurn {
			g.offset[i] = probe * float64(2*rng.IntN(2)-1)
		} else if uint64(i) == m.planned%uint64(len(x)) {
			g.offset[i] = probe
		}
		g.points[plus][i], g.points[minus][i] = a.value(x[i]+g.offset[i]), a.value(x[i]-g.offset[i])
	}
	m.planned++
	return false
}

func (m *differences) learn(g *group) {
	difference := failureScore * g.failure() * m.scale.mean
	if g.whole() {
		difference = g.difference()
		m.scale.score(difference)
	} else if g.failure() != 0 && m.scale.mean == 0 {
		m.moveTo(g.survivor(), false) // nothing says yet how long a usual step is
	}
	for i, a := range m.space.axes {
		if gap := a.coordinate(g.points[plus][i]) - a.coordinate(g.points[minus][i]); gap != 0 {
			m.descent[i] = clamp(m.descent[i]-2*difference/gap, -estimator.MaxMagnitude, estimator.MaxMagnitude)
		}
	}
	if m.pairs++; !m.inTurn || m.pairs%uint64(len(m.descent)) == 0 {
		_ = m.recursion.Move(m.descent) // a bounded direction cannot diverge in a box
		clear(m.descent)
	}
}

func (m *differences) report() report {
	r := report{value: m.centre(), step: m.recursion.Step(), scale: m.scale.mean, pairs: m.pairs}
	r.probe = m.space.each(func(_ int, a axis) float64 { return m.probe() / a.span })
	for i, c := range m.recursion.Estimate(make([]string, len(r.value))).Components {
		if c.Value != nil {
			r.value[i] = m.space.axes[i].value(*c.Value)
		}
	}
	return r
}

func (m *differences) code(c *codec.Codec) {
	c.Count(&m.planned, &m.pairs)
	c.Floats(m.descent)
	m.scale.code(c)
	m.recursion.Code(c)
}
