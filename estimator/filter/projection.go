package filter

import (
	"cmp"
	"fmt"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	defaultOrder = 4
	maxOrder     = 32
	// maxHistory bounds the order times the weights, which is 1 MiB of state.
	maxHistory = 1 << 17
)

// AffineProjection (Ozeki and Umeda 1984) is NLMS on several samples at once.
// With the latest Order inputs as the columns of X, and their targets in D,
//
//	w += Step X (X'X + Epsilon I)^-1 (D - X'w).
//
// It is stable if 0 < Step < 2, and quicker than NLMS on coloured input.
type AffineProjection struct {
	Step, Epsilon float64
	// Order is 4 if it is zero.
	Order int
}

func (m AffineProjection) check(weights int) error {
	if err := checkProjection(m.Step, m.Epsilon); err != nil {
		return estimator.Within("affine_projection", err)
	}
	order := cmp.Or(m.Order, defaultOrder)
	if most := min(maxOrder, maxHistory/weights); order < 1 || order > most {
		return estimator.Invalid("affine_projection.order", order, fmt.Sprintf("1 to %d with %d weights", most, weights))
	}
	return nil
}

func (m AffineProjection) rule(w []float64, _ int) rule {
	order := cmp.Or(m.Order, defaultOrder)
	return &projection{
		plain: plain{w}, mu: m.Step, epsilon: m.Epsilon,
		inputs: matrix(order, len(w)), targets: make([]float64, order), gram: matrix(order, order),
		factors: newInformation(order), errors: make([]float64, order), next: make([]float64, len(w)),
	}
}

func matrix(rows, columns int) [][]float64 {
	m := make([][]float64, rows)
	for i := range m {
		m[i] = make([]float64, columns)
	}
	return m
}

// projection keeps its own ring of samples, so that none from a frozen spell is learnt later.
type projection struct {
	plain
	mu, epsilon float64

	oldest  int
	inputs  [][]float64
	targets []float64
	gram    [][]float64 // X'X

	// Scratch space.
	factors      information
	errors, next []float64
}

func (p *projection) step(line *delayLine, target float64) float64 {
	x := line.latest()
	newest := p.oldest
	p.oldest = (newest + 1) % len(p.targets)
	copy(p.inputs[newest], x)
	p.targets[newest] = target
	for i, input := range p.inputs {
		product := dot(input, x)
		p.gram[i][newest], p.gram[newest][i] = product, product
		p.errors[i] = p.targets[i] - p.predict(input)
	}
	output := p.predict(x)
	p.factors.factorise(p.gram, p.epsilon)
	p.factors.solve(p.errors)
	copy(p.next, p.w)
	for i, input := range p.inputs {
		addScaled(p.next, p.mu*p.factors.solution[i], input)
	}
	if inRange(p.next) {
		p.w, p.next = p.next, p.w
	}
	return output
}

func (p *projection) size() int {
	order, weights := len(p.targets), len(p.w)
	return heap.Of[projection](1) + 2*heap.Floats(weights) + 2*heap.Floats(order) + heap.Matrix(order, weights) + heap.Matrix(order, order) + p.factors.size()
}

func (p *projection) code(c *codec.Codec) {
	codec.Bounded(c, &p.oldest, len(p.targets)-1)
	p.plain.code(c)
	c.AllWithin(MaxMagnitude, p.targets)
	c.AllWithin(MaxMagnitude, p.inputs...)
	c.Floats(p.gram...)
}
