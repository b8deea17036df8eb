package root_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/root"
	"github.com/monro/monro/internal/testing/problems/roots"
)

// responding replaces the mean response of a family. The noise is standard normal.
func responding(f roots.Family, name string, mean func(y, x []float64)) roots.Family {
	return altered(f, name, func(p *roots.Plant, rng *rand.Rand) {
		p.Measure = func(y, x []float64) bool {
			mean(y, x)
			for i := range y {
				y[i] += rng.NormFloat64()
			}
			return true
		}
	})
}

// failing makes the trials of a family fail wherever the first parameter is one that fails.
func failing(f roots.Family, name string, fails func(x float64, rng *rand.Rand) bool) roots.Family {
	return altered(f, "failing "+name, func(p *roots.Plant, rng *rand.Rand) {
		measure := p.Measure
		p.Measure = func(y, x []float64) bool { return !fails(x[0]-p.Root[0], rng) && measure(y, x) }
	})
}

func wantNotice(t *testing.T, e estimator.Estimate, code estimator.Code) {
	t.Helper()
	if !e.Has(code) || e.Status < estimator.Unreliable {
		t.Errorf("the estimate is %+v; want it unreliable, with the notice %s", e, code)
	}
}

func TestARootBeyondABound(t *testing.T) {
	families := []roots.Family{line.Within(4, 9, 6), line.Within(4, inf, 4), roots.Line(1, 0).Within(4, 9, 9), pair.Within(4, 9, 6), pair.Within(4, inf, 9)}
	forEach(t, families, func(t *testing.T, plant roots.Plant, rng *rand.Rand) {
		for _, memory := range []int{0, 100} {
			_, e := find(t, plant, memory, 2000, rng)
			wantNotice(t, e, estimator.AtBound)
			truth.Near(t, "the value", *e.Components[0].Value, 4, 0.5)
			if len(plant.Root) == 1 && !e.Has(estimator.NoRootBracketed) {
				t.Errorf("the notices are %v; want no root bracketed too", e.Notices)
			}
		}
	})
}

func TestNoSignal(t *testing.T) {
	flat := func(y, _ []float64) { y[0] = 5 }
	onlyTheSum := func(y, x []float64) { y[0], y[1] = x[0]+x[1], x[0]+x[1] }
	families := []roots.Family{
		responding(line.Within(0, 1, 0.5), "flat", flat), responding(line, "flat", flat),
		responding(pair.Within(-5, 5, 1), "singular", onlyTheSum),
		responding(pair, "deaf to one", func(y, x []float64) { y[0], y[1] = x[0], 2*x[0] }),
	}
	forEach(t, families, func(t *testing.T, plant roots.Plant, rng *rand.Rand) {
		_, e := find(t, plant, 0, 2000, rng)
		wantNotice(t, e, estimator.NoSignal)
	})
}

func TestASystemWithoutARootSaysSo(t *testing.T) {
	family := responding(pair, "no root", func(y, x []float64) { y[0], y[1] = x[0]*x[0]+10, x[1] })
	forEach(t, []roots.Family{family}, func(t *testing.T, plant roots.Plant, rng *rand.Rand) {
		if _, e := find(t, plant, 0, 3000, rng); e.Status != estimator.Unreliable {
			t.Errorf("the estimate is %+v; want it unreliable", e)
		}
	})
}

func TestOnlyRareBinaryTargetsAreNoted(t *testing.T) {
	rng := truth.Rand(t)
	for target, want := range map[float64]bool{0.02: true, 0.3: false, 0.97: true} {
		if _, e := find(t, roots.Binary(target).New(rng), 0, 200, rng); e.Has(root.RareTarget) != want {
			t.Errorf("with the target %v the notices are %v", target, e.Notices)
		}
	}
	graded := line.New(rng)
	graded.Target = []float64{0.02}
	if _, e := find(t, graded, 0, 200, rng); e.Has(root.RareTarget) {
		t.Error("a graded response is taken for binary")
	}
}

// methods builds each way of finding a root that suits the plant.
func methods(plant roots.Plant) map[string]estimator.Experiment {
	all := map[string]estimator.Experiment{"still": truth.Must(root.New(plant.Problem, root.Settings{})), "tracking": truth.Must(root.New(plant.Problem, root.Settings{Memory: 1000}))}
	if len(plant.Root) == 1 {
		all["textbook"] = truth.Must(root.NewRobbinsMonro(plant.Problem, usual))
	}
	return all
}

func TestSearchesBackAwayFromFailures(t *testing.T) {
	above := func(x float64, _ *rand.Rand) bool { return x > 1 }
	var families []roots.Family
	for _, f := range []roots.Family{line, pair} {
		families = append(families,
			failing(f, "by chance", func(_ float64, rng *rand.Rand) bool { return rng.Float64() < 0.1 }),
			failing(f.Within(-100, 100, -20), "just past the root", above),
			failing(f.Within(-20, 20, 15), "at the start", above),
			failing(f.Within(-inf, inf, 15), "at the start", above),
			failing(f.Within(-1000, 1000, 1), "but near the root", func(x float64, _ *rand.Rand) bool { return math.Abs(x) > 4 }),
		)
	}
	forEach(t, families, func(t *testing.T, plant roots.Plant, rng *rand.Rand) {
		for _, name := range []string{"still", "tracking", "textbook"} {
			if finder := methods(plant)[name]; finder != nil {
				e := carryOn(t, plant, finder, 3000, rng)
				// A mean of 1,000 results has a deviation of 0.032.
				if off := distance(e, plant.Root); off > 0.15 || e.Status != estimator.Ready {
					t.Errorf("%s: the value is off by %v, and the estimate is %+v", name, off, e)
				}
			}
		}
	})
}

func TestARootAmongFailuresIsNotTrusted(t *testing.T) {
	short := func(x float64, _ *rand.Rand) bool { return x > -2 }
	families := []roots.Family{failing(line.Within(-20, 20, -10), "short of the root", short), failing(pair.Within(-20, 20, -10), "short of the root", short)}
	forEach(t, families, func(t *testing.T, plant roots.Plant, rng *rand.Rand) {
		for _, name := range []string{"still", "tracking", "textbook"} {
			if finder := methods(plant)[name]; finder != nil {
				// A search that has just started afresh has nothing to report yet.
				e, noticed := carryOn(t, plant, finder, 1000, rng), false
				for range 10 {
					e = carryOn(t, plant, finder, 100, rng)
					noticed = noticed || len(e.Notices) > 0
				}
				if e.Status == estimator.Ready || !noticed {
					t.Errorf("%s: the estimate is %+v; want notices, and not ready", name, e)
				}
			}
		}
	})
}

func TestAnOutageLosesNothing(t *testing.T) {
	forEach(t, []roots.Family{line, pair}, func(t *testing.T, plant roots.Plant, rng *rand.Rand) {
		for _, name := range []string{"still", "tracking", "textbook"} {
			finder := methods(plant)[name]
			if finder == nil {
				continue
			}
			before, down, asked := carryOn(t, plant, finder, 1000, rng), plant, map[string]bool{}
			down.Measure = func(_, x []float64) bool { asked[fmt.Sprint(x)] = true; return false }
			wantNotice(t, carryOn(t, down, finder, 100, rng), estimator.Failing)
			after := carryOn(t, plant, finder, 200, rng)
			if len(asked) < 40 || after.Phase != before.Phase || after.Has(estimator.Failing) || distance(after, plant.Root) > 0.35 {
				t.Errorf("%s: after trying %d points the estimate is %+v, off by %v", name, len(asked), after, distance(after, plant.Root))
			}
		}
	})
}
