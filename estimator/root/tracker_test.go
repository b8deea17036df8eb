package root_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/root"
	"github.com/monro/monro/internal/testing/problems/roots"
)

func TestTrackingNearTheBestConstantStep(t *testing.T) {
	for _, system := range []roots.System{roots.DriftingScalars[1], roots.DriftingVectors[0]} {
		for _, drift := range []roots.Drift{roots.Drifts[1], roots.Drifts[3], roots.Drifts[4], roots.Drifts[6], roots.Drifts[8]} {
			t.Run(fmt.Sprint(system, ", ", drift.Name), func(t *testing.T) {
				truth.Slow(t)
				got := truth.Must(drift.Assess(system, 4, truth.Rand(t).Uint64()))
				truth.Between(t, "the squared error over the best", got.Ratio, 0.9, 1.3)
				truth.Between(t, "coverage", got.Coverage, 0.8, 1)
			})
		}
	}
}

// shifted returns the plant with each coordinate of its root moved.
func shifted(plant roots.Plant, by float64) roots.Plant {
	measure, inner := plant.Measure, make([]float64, len(plant.Root))
	plant.Root = append([]float64(nil), plant.Root...)
	floats.AddConst(by, plant.Root)
	plant.Measure = func(y, x []float64) bool {
		copy(inner, x)
		floats.AddConst(-by, inner)
		return measure(y, inner)
	}
	return plant
}

func TestTrackingAJumpFarBeyondTheNoise(t *testing.T) {
	var families []roots.Family
	for _, noise := range []float64{0, 1e-4} {
		families = append(families, roots.Line(-3, noise),
			roots.Curve(fmt.Sprint("cubic, noise ", noise), func(x float64) float64 { return x*x*x + 2*math.Sin(x) }, 0, 2, noise),
			roots.System{Size: 3, Condition: 10, Scale: 1, Noise: noise}.Family())
	}
	forEach(t, families, func(t *testing.T, plant roots.Plant, rng *rand.Rand) {
		finder, _ := find(t, plant, 20, 1000, rng)
		plant = shifted(plant, 5)
		truth.Near(t, "the distance from the root", distance(carryOn(t, plant, finder, 1000, rng), plant.Root), 0, 1e-3)
	})
}

func TestTrackingWithTrialsOpen(t *testing.T) {
	forEach(t, []roots.Family{line, pair}, func(t *testing.T, plant roots.Plant, rng *rand.Rand) {
		finder := truth.Must(root.New(plant.Problem, root.Settings{Memory: 10}))
		for _, at := range []roots.Plant{plant, shifted(plant, 20)} {
			if err := at.Search(finder, 2000, 64, rng); err != nil {
				t.Fatal(err)
			}
			truth.Near(t, "the distance from the root", distance(finder.Estimate(), at.Root), 0, 5*math.Sqrt(plant.Limit/10))
		}
	})
}

func TestTrackingThroughTrouble(t *testing.T) {
	forEach(t, []roots.Family{line.Within(-20, 20, 0), pair.Within(-20, 20, 1)}, func(t *testing.T, plant roots.Plant, rng *rand.Rand) {
		dead := plant
		dead.Measure = func(y, _ []float64) bool { return plant.Measure(y, plant.Root) }
		finder, _ := find(t, plant, 50, 1000, rng)
		for _, spell := range []struct {
			roots.Plant
			code estimator.Code
		}{{shifted(plant, 30), estimator.AtBound}, {dead, estimator.NoSignal}} {
			wantNotice(t, carryOn(t, spell.Plant, finder, 1500, rng), spell.code)
			e := carryOn(t, plant, finder, 1500, rng)
			if off := distance(e, plant.Root); off > 5*math.Sqrt(plant.Limit/50) || len(e.Notices) > 0 {
				t.Errorf("after %s the value is off by %v, and the estimate is %+v", spell.code, off, e)
			}
		}
	})
}

func TestALongMemoryLags(t *testing.T) {
	rng := truth.Rand(t)
	plant := line.New(rng)
	finder, _ := find(t, plant, 2000, 3000, rng)
	wantNotice(t, carryOn(t, shifted(plant, 5), finder, 100, rng), estimator.Lagging)
}

func TestMemoryWithoutBoundsWarns(t *testing.T) {
	rng := truth.Rand(t)
	for _, tc := range []struct {
		family roots.Family
		memory int
		warns  bool
	}{{line, 200, true}, {pair.Within(0, inf, 1), 200, true}, {line.Within(0, 9, 1), 200, false}, {line, 0, false}} {
		got := truth.Must(root.New(tc.family.New(rng).Problem, root.Settings{Memory: tc.memory})).(estimator.Advisor).Warnings()
		if warns := len(got) == 1 && got[0].Code == estimator.Unbounded; warns != tc.warns {
			t.Errorf("%s, memory %d: the warnings are %v", tc.family.Name, tc.memory, got)
		}
	}
}
