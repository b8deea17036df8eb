// Package losses holds noisy losses with known optima, and runs tuners on them.
package losses

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/pid"
)

// An Instance is one draw of a problem.
type Instance struct {
	Min, Max, Start []float64
	// Observe measures the loss, with noise.
	Observe func(x []float64) float64
	// Regret is the loss without noise, less its minimum in the box.
	Regret func(x []float64) float64
}

// Parameters describes the box and the start to a tuner.
func (in Instance) Parameters() []sa.Parameter {
	parameters := make([]sa.Parameter, len(in.Start))
	for i := range parameters {
		parameters[i] = sa.Parameter{Name: fmt.Sprint("x", i), Start: &in.Start[i], Min: &in.Min[i], Max: &in.Max[i]}
	}
	return parameters
}

// A Problem draws instances, whose noise then comes from the same generator.
type Problem struct {
	// Name ends in the dimension, or has it before a last word.
	Name string
	Draw func(rng *rand.Rand) Instance
}

// All lists the problems.
var All = []Problem{
	{"sphere-2", bowl{d: 2, f: sphere, noise: 1}.draw},
	{"sphere-10", bowl{d: 10, f: sphere, noise: 1}.draw},
	{"sphere-10-quiet", bowl{d: 10, f: sphere, noise: 0.001}.draw},
	{"sphere-50", bowl{d: 50, f: sphere, noise: 0.1}.draw},
	{"sphere-5-loud", bowl{d: 5, f: sphere, noise: 10}.draw},
	{"ellipsoid-10", bowl{d: 10, f: ellipsoid, noise: 1}.draw},
	{"ellipsoid-30", bowl{d: 30, f: ellipsoid, noise: 1}.draw},
	{"rotated-10", bowl{d: 10, f: ellipsoid, noise: 1, rotated: true}.draw},
	{"rotated-5-exact", bowl{d: 5, f: ellipsoid, rotated: true}.draw},
	{"rosenbrock-2", fixed(rosenbrock, 0.1, -2, 2, []float64{-1.2, 1})},
	{"rosenbrock-10", fixed(rosenbrock, 1, -2, 2, slices.Repeat([]float64{-1.2, 1}, 5))},
	{"skewed-10", fixed(skewed, 0.1, -3, 5, filled(10, 1))},
	{"cosine-1", fixed(func(x []float64) float64 { return 1 + math.Cos(x[0]) }, 0.5, 0, 5, []float64{1})},
	{"pid-3", controller(pid.Start)},
	{"pid-unstable-3", controller(pid.UnstableStart)},
	{"edge-6", bowl{d: 6, f: sphere, noise: 0.1, evenOptima: 6}.draw},
	{"near-edge-4", bowl{d: 4, f: sphere, noise: 0.1, evenOptima: 4.6}.draw},
	{"corner-10", bowl{d: 10, f: sphere, noise: 0.1, cornered: true}.draw},
	{"exp-5", bowl{d: 5, f: meanOf(func(u float64) float64 { return math.Expm1(u) - u }), noise: 0.1}.draw},
	{"cone-5", bowl{d: 5, f: meanOf(math.Abs), noise: 0.1}.draw},
	{"heavy-10", bowl{d: 10, f: sphere, observe: heavyTailed}.draw},
	{"winloss-8", bowl{d: 8, f: sphere, observe: winOrLoss}.draw},
	{"rastrigin-5", bowl{d: 5, f: meanOf(func(u float64) float64 { return u*u + 10 - 10*math.Cos(2*math.Pi*u) }), noise: 1}.draw},
}

// Named returns a problem of [All], and panics if there is none.
func Named(name string) Problem {
	return All[slices.IndexFunc(All, func(p Problem) bool { return p.Name == name })]
}

// A bowl is f(x - optimum) on [-5, 5]^d, with the optimum drawn within ±2 and the start within ±4.
type bowl struct {
	d     int
	f     func(u []float64) float64
	noise float64
	// observe replaces normal noise.
	observe func(loss float64, rng *rand.Rand) float64
	// evenOptima, unless 0, is the optimum of every second parameter.
	evenOptima        float64
	rotated, cornered bool
}

func (b bowl) draw(rng *rand.Rand) Instance {
	in := Instance{Min: filled(b.d, -5), Max: filled(b.d, 5), Start: filled(b.d, -5)}
	optimum, best := make([]float64, b.d), make([]float64, b.d)
	for i := range optimum {
		if optimum[i] = 4*rng.Float64() - 2; b.evenOptima != 0 && i%2 == 0 {
			optimum[i] = b.evenOptima
		}
		if best[i] = min(optimum[i], in.Max[i]); !b.cornered {
			in.Start[i] = 8*rng.Float64() - 4
		}
	}
	f := b.f
	if b.rotated {
		f = rotate(f, b.d, rng)
	}
	loss := func(x []float64) float64 { return f(floats.SubTo(make([]float64, b.d), x, optimum)) }
	in.Regret = func(x []float64) float64 { return loss(x) - loss(best) }
	in.Observe = func(x []float64) float64 {
		if b.observe != nil {
			return b.observe(loss(x), rng)
		}
		return loss(x) + b.noise*rng.NormFloat64()
	}
	return in
}

func rotate(f func([]float64) float64, d int, rng *rand.Rand) func([]float64) float64 {
	q := mat.NewDense(d, d, nil)
	q.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, q)
	var qr mat.QR
	qr.Factorize(q)
	qr.QTo(q)
	return func(u []float64) float64 {
		var turned mat.VecDense
		turned.MulVec(q, mat.NewVecDense(d, u))
		return f(turned.RawVector().Data)
	}
}

// fixed is a loss with minimum 0, whose instances differ only in their noise.
func fixed(f func([]float64) float64, noise, lo, hi float64, start []float64) func(*rand.Rand) Instance {
	return func(rng *rand.Rand) Instance {
		return Instance{
			Min: filled(len(start), lo), Max: filled(len(start), hi), Start: slices.Clone(start), Regret: f,
			Observe: func(x []float64) float64 { return f(x) + noise*rng.NormFloat64() },
		}
	}
}

func controller(start []float64) func(*rand.Rand) Instance {
	const resolution = 1e-4 // of a mean over few streams
	return func(rng *rand.Rand) Instance {
		return Instance{
			Min: pid.Min, Max: pid.Max, Start: slices.Clone(start),
			Observe: func(x []float64) float64 { return pid.Loss(x, rng) },
			Regret:  func(x []float64) float64 { return max(pid.MeanLoss(x)-pid.MeanLoss(pid.Best), resolution) },
		}
	}
}

func filled(d int, v float64) []float64 { return slices.Repeat([]float64{v}, d) }

func meanOf(f func(float64) float64) func([]float64) float64 {
	return func(u []float64) (sum float64) {
		for _, v := range u {
			sum += f(v)
		}
		return sum / float64(len(u))
	}
}

func sphere(u []float64) float64 { return floats.Dot(u, u) / float64(len(u)) }

// ellipsoid has curvatures that span a factor of 1,000.
func ellipsoid(u []float64) float64 {
	var sum, total float64
	weight, ratio := 1.0, math.Pow(1000, 1/float64(len(u)-1))
	for _, v := range u {
		sum, total, weight = sum+weight*v*v, total+weight, weight*ratio
	}
	return 100 * sum / total
}

func rosenbrock(x []float64) (sum float64) {
	for i, v := range x[:len(x)-1] {
		wall := x[i+1] - v*v
		sum += 100*wall*wall + (1-v)*(1-v)
	}
	return sum
}

// skewed is a quartic of the tail sums, so its parameters interact.
func skewed(x []float64) (sum float64) {
	var c float64
	for _, v := range slices.Backward(x) {
		c += v / float64(len(x))
		sum += c * c * (1 + 0.1*c + 0.01*c*c)
	}
	return sum
}

// heavyTailed adds Student's t with two degrees of freedom, which has no variance.
func heavyTailed(loss float64, rng *rand.Rand) float64 {
	return loss + rng.NormFloat64()/math.Sqrt(rng.ExpFloat64())
}

// winOrLoss is one game, whose odds barely depend on the loss.
func winOrLoss(loss float64, rng *rand.Rand) float64 {
	if rng.Float64() < 1/(1+math.Exp(-0.1*loss)) {
		return 1
	}
	return 0
}
