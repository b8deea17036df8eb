package root_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/root"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/testing/problems/roots"
)

var (
	inf  = math.Inf(1)
	line = roots.Line(1, 1)
	pair = roots.System{Size: 2, Condition: 3, Scale: 1, Noise: 1}.Family()
)

// find runs the default method on a plant, one trial at a time.
func find(t *testing.T, plant roots.Plant, memory, n int, rng *rand.Rand) (estimator.Experiment, estimator.Estimate) {
	t.Helper()
	finder := truth.Must(root.New(plant.Problem, root.Settings{Memory: memory}))
	return finder, carryOn(t, plant, finder, n, rng)
}

func carryOn(t *testing.T, plant roots.Plant, finder estimator.Experiment, n int, rng *rand.Rand) estimator.Estimate {
	t.Helper()
	if err := plant.Search(finder, n, 1, rng); err != nil {
		t.Fatal(err)
	}
	return finder.Estimate()
}

func distance(e estimator.Estimate, point []float64) (d float64) {
	for i, c := range e.Components {
		d = math.Hypot(d, *c.Value-point[i])
	}
	return d
}

// altered returns a family whose plants have been edited.
func altered(f roots.Family, name string, edit func(*roots.Plant, *rand.Rand)) roots.Family {
	return roots.Family{Name: f.Name + ", " + name, New: func(rng *rand.Rand) roots.Plant {
		plant := f.New(rng)
		edit(&plant, rng)
		return plant
	}}
}

// inUnits moves the root by 1, and multiplies each parameter and each result by a factor. The start is 0.
func inUnits(f roots.Family, xs, ys []float64) roots.Family {
	return altered(f, fmt.Sprint("in units ", xs, ys), func(p *roots.Plant, _ *rand.Rand) {
		measure, inner := p.Measure, make([]float64, len(xs))
		p.Root = slices.Clone(p.Root)
		for i := range xs {
			p.Parameters[i].Start, p.Root[i] = nil, (p.Root[i]+1)*xs[i]
		}
		p.Measure = func(y, x []float64) bool {
			floats.AddConst(-1, floats.DivTo(inner, x, xs))
			measure(y, inner)
			floats.Mul(y, ys)
			return true
		}
	})
}

// forEach runs a subtest per family, and the check on a few plants of each.
func forEach(t *testing.T, families []roots.Family, check func(*testing.T, roots.Plant, *rand.Rand)) {
	for _, family := range families {
		t.Run(family.Name, func(t *testing.T) {
			rng := truth.Rand(t)
			for range plants {
				check(t, family.New(rng), rng)
			}
		})
	}
}

// plants is how many of each family a test tries.
const plants = 3

// efficient fails unless the error is within the bar, give or take four standard errors of so many runs.
func efficient(t *testing.T, family roots.Family, runs, n, open int, bar float64) {
	t.Run(fmt.Sprintf("%s, %d open", family.Name, open), func(t *testing.T) {
		truth.Slow(t)
		a := truth.Must(family.Assess(runs, n, open, truth.Rand(t)))
		margin := 4 / math.Sqrt(2*float64(runs))
		truth.Between(t, "the error over its limit", a.Ratio, 1-margin, bar*(1+margin))
		truth.Between(t, "coverage", a.Coverage, 0.95-4*math.Sqrt(0.95*0.05/float64(runs)), 1.001)
		truth.Between(t, "the share with a notice", a.Noticed, 0, 0.05)
	})
}

func TestScalarsNearTheLimit(t *testing.T) {
	for _, family := range roots.Scalars {
		efficient(t, family, 150, 1000, 1, 1.1)
	}
	efficient(t, line, 100, 2000, 16, 1.1)
	efficient(t, line.Within(0, inf, 0), 100, 1000, 1, 1.1)
	efficient(t, line.Within(-50, 4, 4), 100, 2000, 1, 1.1)
}

func TestVectorsNearTheLimit(t *testing.T) {
	for _, system := range []roots.System{roots.Systems[0], roots.Systems[2], roots.Systems[3], roots.Systems[9]} {
		efficient(t, system.Family(), 50, 2000, 1, 1.15)
	}
	efficient(t, roots.StronglyCurved.Family(), 30, 5000, 1, 1.15)
	efficient(t, roots.Saturating.Family().Within(-5, 5, 3), 30, 3000, 1, 1.15)
	efficient(t, pair, 50, 2000, 16, 1.15)
	efficient(t, pair.Within(-3, inf, -3), 50, 2000, 1, 1.15)
	efficient(t, pair.Within(-1, 2, 2), 50, 4000, 1, 1.15)
}

func TestAnyUnits(t *testing.T) {
	families := []roots.Family{
		inUnits(line, []float64{1e-20}, []float64{1e-200}), inUnits(line, []float64{1e20}, []float64{-1e120}),
		inUnits(pair, []float64{1e-9, 1e9}, []float64{1e12, -1e-12}), inUnits(pair, []float64{1e-15, 1e-15}, []float64{1e-200, 1e100}),
	}
	forEach(t, families, func(t *testing.T, plant roots.Plant, rng *rand.Rand) {
		for _, memory := range []int{0, 1000} {
			_, e := find(t, plant, memory, 3000, rng)
			for i, c := range e.Components {
				// The root is at least one unit, and the error's deviation at most 0.035 of one.
				truth.Near(t, fmt.Sprint("with a memory of ", memory, ", the value over the root"), *c.Value/plant.Root[i], 1, 0.15)
			}
		}
	})
}

func TestExactResponses(t *testing.T) {
	exact := roots.Line(-2, 0)
	families := []roots.Family{
		exact, exact.Within(3, 5, 5), exact.Within(-inf, 3, 3), exact.Within(0, 6, 3),
		roots.Curve("cube", func(x float64) float64 { return x*x*x - 2 }, math.Cbrt(2), 1, 0),
		roots.Curve("sinh", math.Sinh, 0, 1, 0).Within(-1, 1, 0),
		roots.System{Size: 3, Condition: 100, Scale: 1}.Family(),
		roots.System{Size: 3, Condition: 10, Scale: 1, Shape: "cubic"}.Family(),
		roots.System{Size: 2, Condition: 10, Scale: 1, Shape: "sine"}.Family().Within(-1, 5, 5),
	}
	forEach(t, families, func(t *testing.T, plant roots.Plant, rng *rand.Rand) {
		for _, memory := range []int{0, 20} {
			_, e := find(t, plant, memory, 1000, rng)
			if off := distance(e, plant.Root); off > 1e-9 || e.Status < estimator.Ready || len(e.Notices) > 0 && !e.Has(estimator.AtBound) {
				t.Errorf("with a memory of %d the value is off by %v, and the estimate is %+v", memory, off, e)
			}
		}
	})
}

func TestOneExactResultAmongNoisyOnes(t *testing.T) {
	family := altered(pair, "half exact", func(p *roots.Plant, rng *rand.Rand) {
		p.Measure = func(y, x []float64) bool {
			y[0], y[1] = x[0]+x[1]+rng.NormFloat64(), x[0]-x[1]+0.5*math.Sin(x[0])
			return true
		}
	})
	forEach(t, []roots.Family{family}, func(t *testing.T, plant roots.Plant, rng *rand.Rand) {
		for _, memory := range []int{0, 1000} {
			_, e := find(t, plant, memory, 3000, rng)
			truth.Near(t, "the distance from the root", distance(e, plant.Root), 0, 0.12)
		}
	})
}

func TestPhasesFollowInOrder(t *testing.T) {
	for want, tc := range map[string]struct {
		family roots.Family
		memory int
	}{
		"[bracketing bisecting refining]": {line, 0}, "[bracketing bisecting tracking]": {line, 50},
		"[surveying refining]": {pair, 0}, "[surveying tracking]": {pair, 50},
	} {
		rng := truth.Rand(t)
		plant := tc.family.New(rng)
		finder, e := find(t, plant, tc.memory, 0, rng)
		phases := []string{e.Phase}
		for range 500 {
			if e = carryOn(t, plant, finder, 1, rng); e.Phase != phases[len(phases)-1] {
				phases = append(phases, e.Phase)
			}
		}
		if fmt.Sprint(phases) != want || e.Status != estimator.Ready {
			t.Errorf("the phases are %v, ending in status %v; want %s, and ready", phases, e.Status, want)
		}
	}
}

func TestLostTrialsBlockNothing(t *testing.T) {
	forEach(t, []roots.Family{line, pair}, func(t *testing.T, plant roots.Plant, rng *rand.Rand) {
		finder, e := find(t, plant, 0, 0, rng)
		for i := range 1000 {
			if lost := truth.Must(finder.Ask()); i%2 == 0 { // the others stay open
				if err := finder.Abandon(lost.ID); err != nil {
					t.Fatal(err)
				}
			}
			e = carryOn(t, plant, finder, 1+rng.IntN(2), rng)
		}
		truth.Near(t, "the distance from the root", distance(e, plant.Root), 0, 5*math.Sqrt(plant.Limit/float64(e.Count)))
	})
}

func TestDefaultMethodConfigErrors(t *testing.T) {
	for want, p := range map[string]sa.Parameter{
		"parameters[0].integer is true; want it unset, since a root is a real number; round the point when you measure": {Name: "x", Integer: true},
		"parameters[0].log is true; want it unset; to search by ratios, make the logarithm the parameter":               {Name: "x", Log: true},
		"memory is 1; want 2 or more, such as 200, or none for a root that stands still":                                {Name: "x"},
	} {
		_, err := root.New(root.Problem{Parameters: []sa.Parameter{p}}, root.Settings{Memory: 1})
		truth.Refused(t, err, want)
	}
}

func BenchmarkDefaultMethod(b *testing.B) {
	for _, size := range []int{1, 5, 20} {
		for _, memory := range []int{0, 200} {
			b.Run(fmt.Sprintf("d=%d/memory=%d", size, memory), func(b *testing.B) {
				plant := roots.System{Size: size, Condition: 10, Scale: 1, Noise: 1}.Family().New(truth.Rand(b))
				finder, y := truth.Must(root.New(plant.Problem, root.Settings{Memory: memory})), make([]float64, size)
				truth.Benchmark(b, func() {
					trial := truth.Must(finder.Ask())
					plant.Measure(y, trial.Point)
					if err := finder.Tell(trial.ID, y); err != nil {
						b.Fatal(err)
					}
				})
			})
		}
	}
}
