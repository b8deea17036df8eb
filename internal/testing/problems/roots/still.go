package roots

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/monro/monro/estimator/root"
	"github.com/monro/monro/estimator/sa"
)

// Curve is a scalar response with normal noise, given with its root and its slope there.
func Curve(name string, mean func(float64) float64, at, slope, noise float64) Family {
	return Family{name, func(rng *rand.Rand) Plant {
		return Plant{
			Problem: anywhere(1, rng), Root: []float64{at}, Limit: noise * noise / (slope * slope),
			Measure: func(y, x []float64) bool { y[0] = mean(x[0]) + noise*rng.NormFloat64(); return true },
		}
	}}
}

// Line has its root at 3.
func Line(slope, noise float64) Family {
	return Curve(fmt.Sprintf("line, slope %v, noise %v", slope, noise), func(x float64) float64 { return slope * (x - 3) }, 3, slope, noise)
}

// Within bounds every parameter, and starts it at the given point.
func (f Family) Within(lo, hi, start float64) Family {
	return Family{fmt.Sprintf("%s, on [%v, %v]", f.Name, lo, hi), func(rng *rand.Rand) Plant {
		plant := f.New(rng)
		for i := range plant.Parameters {
			p := &plant.Parameters[i]
			if p.Start = &start; !math.IsInf(lo, 0) {
				p.Min = &lo
			}
			if !math.IsInf(hi, 0) {
				p.Max = &hi
			}
		}
		return plant
	}}
}

// Binary is 1 with probability 1/(1 + exp(3 - x)), and otherwise 0.
func Binary(target float64) Family {
	return Family{fmt.Sprint("binary, target ", target), func(rng *rand.Rand) Plant {
		return Plant{
			Problem: root.Problem{Parameters: []sa.Parameter{{Name: "x"}}, Target: []float64{target}},
			Root:    []float64{3 + math.Log(target/(1-target))}, Limit: 1 / (target * (1 - target)),
			Measure: func(y, x []float64) bool {
				y[0] = math.Floor(rng.Float64() + 1/(1+math.Exp(3-x[0])))
				return true
			},
		}
	}}
}

// Scalars are lines in many units, a far root, and two classic curves, on the second of which the steps 1/n diverge.
var Scalars = []Family{
	Line(1, 1), Line(-1, 1), Line(0.001, 1000), Line(-1000, 0.001), Line(1000, 1000), Line(0.001, 0.001),
	Curve("root at 1e6", func(x float64) float64 { return x - 1e6 }, 1e6, 1, 1),
	Curve("x + 2 sin x", func(x float64) float64 { return x + 2*math.Sin(x) }, 0, 3, 1),
	Curve("x³ + 2 sin x", func(x float64) float64 { return x*x*x + 2*math.Sin(x) }, 0, 2, 1),
}

// HardScalars are skewed, or have little more range than noise.
var HardScalars = []Family{
	Curve("exp x - 2", func(x float64) float64 { return math.Exp(x) - 2 }, math.Ln2, 2, 1),
	Curve("tanh(x - 3)", func(x float64) float64 { return math.Tanh(x - 3) }, 3, 1, 1),
	Curve("x - 0.3", func(x float64) float64 { return x - 0.3 }, 0.3, 1, 1).Within(0, 1, 0.9),
	Binary(0.5), Binary(0.9), Binary(0.01),
}

// A System is y = A g(x) + noise, with its root at 0. A is random, with singular
// values that rise evenly in ratio from Scale to Scale times Condition.
type System struct {
	Size                    int
	Condition, Scale, Noise float64
	Symmetric               bool
	// Shape names g, which acts on each coordinate and has slope 1 at 0: "sine", "cubic", "tanh", or none.
	Shape string
}

var shapes = map[string]func(float64) float64{
	"":      func(x float64) float64 { return x },
	"sine":  func(x float64) float64 { return (x + 0.5*math.Sin(x)) / 1.5 },
	"cubic": func(x float64) float64 { return (x*x*x + 2*math.Sin(x)) / 2 },
	"tanh":  math.Tanh,
}

func (s System) String() string {
	name := fmt.Sprintf("d %d, condition %v, scale %v, noise %v", s.Size, s.Condition, s.Scale, s.Noise)
	if s.Size == 1 {
		name = fmt.Sprintf("slope %v, noise %v", s.Scale, s.Noise)
	}
	if s.Symmetric {
		name += ", symmetric"
	}
	if s.Shape != "" {
		name += ", " + s.Shape
	}
	return name
}

// Family draws a new matrix for each plant.
func (s System) Family() Family {
	return Family{s.String(), func(rng *rand.Rand) Plant {
		a, values := s.matrix(rng)
		plant := Plant{Problem: anywhere(s.Size, rng), Root: make([]float64, s.Size)}
		for _, v := range values {
			plant.Limit += s.Noise * s.Noise / (v * v)
		}
		respond := s.response(a)
		plant.Measure = func(y, x []float64) bool {
			respond(y, x, plant.Root)
			for i := range y {
				y[i] += s.Noise * rng.NormFloat64()
			}
			return true
		}
		return plant
	}}
}

// response returns the function that sets y to A g(x - at).
func (s System) response(a *mat.Dense) func(y, x, at []float64) {
	shape, shaped := shapes[s.Shape], make([]float64, s.Size)
	return func(y, x, at []float64) {
		for i := range x {
			shaped[i] = shape(x[i] - at[i])
		}
		for i := range y {
			y[i] = floats.Dot(a.RawRowView(i), shaped)
		}
	}
}

func (s System) matrix(rng *rand.Rand) (a *mat.Dense, values []float64) {
	if s.Size == 1 {
		return mat.NewDense(1, 1, []float64{s.Scale}), []float64{s.Scale}
	}
	values = floats.LogSpan(make([]float64, s.Size), s.Scale, s.Scale*s.Condition)
	left := orthogonal(s.Size, rng)
	right := left
	if !s.Symmetric {
		right = orthogonal(s.Size, rng)
	}
	a = new(mat.Dense)
	a.Product(left, mat.NewDiagDense(s.Size, values), right.T())
	return a, values
}

// orthogonal is uniform over the orthogonal matrices: Gram-Schmidt on normal rows.
func orthogonal(d int, rng *rand.Rand) *mat.Dense {
	q := mat.NewDense(d, d, nil)
	for i := range d {
		row := q.RawRowView(i)
		for j := range row {
			row[j] = rng.NormFloat64()
		}
		for j := range i {
			floats.AddScaled(row, -floats.Dot(row, q.RawRowView(j)), q.RawRowView(j))
		}
		floats.Scale(1/floats.Norm(row, 2), row)
	}
	return q
}

// Systems vary in size, conditioning, units and shape.
var Systems = []System{
	{Size: 2, Condition: 10, Scale: 1, Noise: 1},
	{Size: 5, Condition: 10, Scale: 1, Noise: 1},
	{Size: 5, Condition: 100, Scale: 1e3, Noise: 1e-3},
	{Size: 5, Condition: 10, Scale: 1e-3, Noise: 1e3},
	{Size: 20, Condition: 10, Scale: 1, Noise: 1},
	{Size: 5, Condition: 10, Scale: 1, Noise: 1, Symmetric: true},
	{Size: 5, Condition: 100, Scale: 1, Noise: 1, Symmetric: true},
	{Size: 20, Condition: 10, Scale: 1e3, Noise: 1e-3, Symmetric: true},
	{Size: 5, Condition: 10, Scale: 1, Noise: 0.1, Shape: "sine"},
	{Size: 5, Condition: 10, Scale: 1, Noise: 0.1, Shape: "cubic"},
}

// Saturating is flat, to within its noise, but for a narrow band about the root.
var Saturating = System{Size: 2, Condition: 3, Scale: 1, Noise: 0.1, Shape: "tanh"}

// StronglyCurved is far from linear over the least distance that shows through its noise.
var StronglyCurved = System{Size: 5, Condition: 10, Scale: 1, Noise: 1, Shape: "cubic"}
