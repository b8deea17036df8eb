package root

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/covariance"
	"github.com/monro/monro/internal/codec"
)

const (
	// longestMove is a descent's longest step, in probes.
	longestMove = 0.5
	// priorWeight is what the survey's Jacobian counts for, in results one probe from the centre.
	priorWeight = 0.5
)

// A descent is the vector form of a [refinement]: Robbins-Monro with a learned Jacobian J,
//
//	x <- x - gain(k) J⁻¹ y,
//
// where J is a regression of the results on the points, drawn towards the
// survey's. The estimate is mean(x) - J⁻¹ mean(y), and its covariance tends to the
// least possible, J⁻¹ Cov(y) J⁻ᵀ / n (Polyak and Juditsky 1992).
type descent struct {
	f *finder
	frame
	x []float64
	// toProbes is the inverse of the basis, and inverse that of the latest slope.
	toProbes, inverse square
	window            covariance.Window
	// effort is that of the survey. hemmed says that the open block has met a bound or failures.
	effort uint64
	hemmed bool

	sample, step, move []float64 // scratch
}

func blankDescent(f *finder) *descent {
	d := f.Width()
	vector, matrix := func() []float64 { return make([]float64, d) }, func() square { return make(square, d*d) }
	return &descent{
		f: f, frame: frame{origin: vector(), unit: vector(), basis: matrix(), slope: matrix()},
		x: vector(), toProbes: matrix(), inverse: matrix(), window: covariance.NewWindow(d),
		sample: make([]float64, 2*d), step: vector(), move: vector(),
	}
}

func newDescent(f *finder, model frame, effort uint64) stage {
	s := blankDescent(f)
	s.frame, s.x, s.effort = model, slices.Clone(model.origin), effort
	if s.toProbes, s.inverse = model.basis.inverse(), model.slope.inverse(); s.toProbes == nil || s.inverse == nil {
		return f.searchFrom(s.x)
	}
	return s
}

func (s *descent) kind() stageKind { return descending }

func (s *descent) ask(point []float64) uint64 {
	copy(point, s.x)
	return 0
}

func (s *descent) tell(t ticket, residual []float64) stage {
	d := len(s.x)
	s.toProbes.apply(s.sample[:d], floats.SubTo(s.move, t.point, s.origin))
	floats.DivTo(s.sample[d:], residual, s.unit)
	for i, v := range s.sample {
		s.sample[i] = clip(v, largestScaled)
	}
	s.window.Add(s.sample...)

	g := gain(s.window.Count(), s.f.delay(t))
	s.basis.apply(s.move, s.inverse.apply(s.step, s.sample[d:]))
	// The bounds come first, or a root far beyond one would leave the other parameters no step.
	for i, x := range s.x {
		free := x - g*s.move[i]
		s.move[i] = s.f.clamp(i, free) - x
		s.hemmed = s.hemmed || s.f.atBound(i, free)
	}
	share := clip(longestMove/length(s.toProbes.apply(s.step, s.move)), 1)
	for i, x := range s.x {
		s.x[i] = s.f.clamp(i, x+share*s.move[i])
	}
	if s.astray(s.f.delay(t)) {
		again := newSurvey(s.f, s.x)
		again.basis, again.effort = s.basis, min(2*s.effort, mostEffort)
		again.begin()
		return again
	}
	if s.window.CloseIfFull() {
		s.inverse, s.hemmed = s.regress(s.window.All()), false
	}
	return nil
}

// astray reports results that stay off their target with nothing in the way, which shows that the Jacobian is wrong.
func (s *descent) astray(delay float64) bool {
	d, block := len(s.x), s.window.Open()
	if s.hemmed || block.Count() < float64(covariance.FirstBlock*d) {
		return false
	}
	for i := d; i < 2*d; i++ {
		if block.Count()*block.Mean()[i]*block.Mean()[i] > 2*stallScore*max(block.At(i, i), 1)*(1+delay/block.Count()) {
			return true
		}
	}
	return false
}

// regress returns the inverse of the Jacobian that the results suggest, or the one in use if they suggest none.
func (s *descent) regress(all covariance.Moments) square {
	d := len(s.x)
	spread, response := make(square, d*d), make(square, d*d)
	weight := priorWeight * float64(s.effort) / leastEffort
	for i := range d {
		for j := range d {
			spread.row(i)[j] = all.Count() * all.At(i, j)
			response.row(i)[j] = all.Count()*all.At(d+i, j) + weight*s.slope.row(i)[j]
		}
		spread.row(i)[i] += weight
	}
	if inverse := response.inverse(); inverse != nil {
		if inverse = spread.times(inverse); tame(inverse) {
			return inverse
		}
	}
	return s.inverse
}

func (s *descent) fail(ticket) {
	s.f.retreat(s.x)
	s.hemmed = s.hemmed || s.f.streak > 1
}

func (s *descent) report(e *estimator.Estimate) {
	e.Phase = "refining"
	d, all := len(s.x), s.window.All()
	for i, x := range s.x {
		e.Components[i].Value, e.Components[i].Last = new(x), new(x)
	}
	if all.Count() < float64(covariance.FirstBlock*d) {
		return
	}
	pull, noise := s.basis.times(s.regress(all)), make(square, d*d)
	for k := range noise {
		noise[k] = all.At(d+k/d, d+k%d)
	}
	// The slope is known only as well as the iterates have spread, which the sum of the gains measures.
	z := estimator.Z95 * (1 + 1/math.Sqrt(2*all.Count()*gain(s.window.Count(), 0)))
	bound, scratch := -1, make([]float64, d)
	for i, origin := range s.origin {
		row := pull.row(i)
		value := origin + floats.Dot(s.basis.row(i), all.Mean()[:d]) - floats.Dot(row, all.Mean()[d:])
		size := length(row) // taken out, so that no unit overflows its square
		floats.Scale(1/size, row)
		s.f.set(e, i, value, z*size*math.Sqrt(max(floats.Dot(row, noise.apply(scratch, row)), 0)/all.Count()))
		if s.f.atBound(i, value) {
			bound = i
		}
	}
	if e.SetStatusFromIntervals(); bound >= 0 {
		s.f.noteBound(e, bound)
	}
}

func (s *descent) code(c *codec.Codec) {
	c.Floats(s.x, s.origin, s.unit, s.basis, s.slope, s.toProbes, s.inverse)
	c.Count(&s.effort)
	c.Require(s.effort >= leastEffort, "the survey had no trials")
	c.Bool(&s.hemmed)
	s.window.Code(c)
}
