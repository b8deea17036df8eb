package root_test

import (
	"errors"
	"math"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/root"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/testing/estimatortest"
)

var usual = root.Textbook{Config: sa.Config{Schedule: sa.Schedule{Gain: 1, Power: sa.DefaultPower}}}

func scalar(p sa.Parameter, target float64, settings root.Textbook) *root.RobbinsMonro {
	p.Name = "x"
	return truth.Must(root.NewRobbinsMonro(root.Problem{Parameters: []sa.Parameter{p}, Target: []float64{target}}, settings))
}

// search runs up to n trials. measure replaces a point with the response there.
func search(t *testing.T, finder estimator.Experiment, n int, measure func([]float64)) estimator.Estimate {
	t.Helper()
	for range n {
		trial, err := finder.Ask()
		if errors.Is(err, estimator.ErrDiverged) {
			break
		}
		measure(trial.Point)
		if err := errors.Join(err, finder.Tell(trial.ID, trial.Point)); err != nil {
			t.Fatal(err)
		}
	}
	return finder.Estimate()
}

func TestRecursionByHand(t *testing.T) {
	// From 5, with the response 2x and the target 4, steps of 1/4n give 3.5, 3.125 and 2.9375.
	settings := root.Textbook{Config: sa.Config{Schedule: sa.Schedule{Gain: 0.25, Power: 1}}}
	double := func(x []float64) { x[0] *= 2 }
	e := search(t, scalar(sa.Parameter{Start: new(5.0)}, 4, settings), 3, double)
	truth.Near(t, "the last iterate", *e.Components[0].Last, 2.9375, 1e-15)
	truth.Near(t, "the average", *e.Components[0].Value, 3.1875, 1e-15)
	truth.Near(t, "the next step", e.Figures["step"], 0.0625, 0)

	settings.Averaging.Mode = sa.None
	c := search(t, scalar(sa.Parameter{Start: new(5.0)}, 4, settings), 3, double).Components[0]
	truth.Near(t, "the value without averaging", *c.Value, 2.9375, 1e-15)
	if c.Last != nil || c.Lower != nil {
		t.Error("without averaging there is only a value")
	}
}

// An efficient average of 10,000 unit noises is off by 0.01 over the slope.
const fourErrors = 0.04

func TestDecreasingResponse(t *testing.T) {
	settings, rng := usual, truth.Rand(t)
	settings.Decreasing = true
	e := search(t, scalar(sa.Parameter{}, 1, settings), 10_000, func(x []float64) { x[0] = 4 - x[0] + rng.NormFloat64() })
	truth.Near(t, "the root", *e.Components[0].Value, 3, fourErrors)
}

func TestCoupledVector(t *testing.T) {
	problem := root.Problem{Parameters: []sa.Parameter{{Name: "b"}, {Name: "a"}}, Target: []float64{0, -5}}
	rng := truth.Rand(t)
	e := search(t, truth.Must(root.NewRobbinsMonro(problem, usual)), 10_000, func(x []float64) {
		x[0], x[1] = 2*x[0]+x[1]+rng.NormFloat64(), 2*x[1]-x[0]+rng.NormFloat64()
	})
	truth.Near(t, "b", *e.Components[0].Value, 1, fourErrors/2)
	truth.Near(t, "a", *e.Components[1].Value, -2, fourErrors/2)
	if e.Components[0].Label != "b" || e.Status != estimator.Ready || len(e.Notices) > 0 {
		t.Errorf("the estimate is %+v; want it ready, in the order of the parameters", e)
	}
}

func TestBoundsTameASteepResponse(t *testing.T) {
	rng := truth.Rand(t)
	cubic := func(x []float64) { x[0] = x[0]*x[0]*x[0] + 2*math.Sin(x[0]) + rng.NormFloat64() }
	if e := search(t, scalar(sa.Parameter{Start: new(3.0)}, 0, usual), 100, cubic); e.Status != estimator.Diverged {
		t.Errorf("without bounds the status is %v; want diverged", e.Status)
	}
	e := search(t, scalar(sa.Parameter{Start: new(3.0), Min: new(-3.0), Max: new(3.0)}, 0, usual), 10_000, cubic)
	truth.Near(t, "the root", *e.Components[0].Value, 0, fourErrors/2)
}

func TestNothingLeavesTheBounds(t *testing.T) {
	rng := truth.Rand(t)
	c := search(t, scalar(sa.Parameter{Min: new(0.0), Max: new(0.1)}, 5, usual), 1000, func(x []float64) {
		if x[0] < 0 || x[0] > 0.1 {
			t.Fatalf("a trial is at %v", x[0])
		}
		x[0] += 3 * rng.NormFloat64()
	}).Components[0]
	if *c.Value < 0.09 || *c.Upper > 0.1 {
		t.Errorf("the value is %v, up to %v; want it at the bound of 0.1", *c.Value, *c.Upper)
	}
}

func TestTheWrongSignDiverges(t *testing.T) {
	finder := scalar(sa.Parameter{Start: new(1.0)}, 0, usual)
	late := truth.Must(finder.Ask())
	e := search(t, finder, 10_000, func(x []float64) { x[0] = -x[0] })
	if c := e.Components[0]; e.Status != estimator.Diverged || !e.Has(estimator.Diverging) || c.Value != nil || c.Lower != nil || *c.Last < 1e12 {
		t.Fatalf("the estimate is %+v; want it diverged, with only the last iterate", e)
	}
	if err := finder.Tell(late.ID, []float64{1e13}); err != nil {
		t.Errorf("a trial that was open is refused: %v", err)
	}
	if after := finder.Estimate(); after.Count != e.Count+1 || *after.Components[0].Last != *e.Components[0].Last {
		t.Error("a late result must count, and move nothing")
	}
}

func TestConfigErrors(t *testing.T) {
	x := []sa.Parameter{{Name: "x"}}
	for want, problem := range map[string]root.Problem{
		"parameters is not set; want at least one, with a name":                                             {},
		"target is 2 long; want one value per parameter, so 1":                                              {Parameters: x, Target: []float64{1, 2}},
		"target[0] is NaN; want a finite number of size at most 1e150":                                      {Parameters: x, Target: []float64{math.NaN()}},
		"robbins_monro.schedule.gain is 0; want a number above 0, such as 1 over the slope of the response": {Parameters: x},
	} {
		_, err := root.NewRobbinsMonro(problem, root.Textbook{})
		truth.Refused(t, err, want)
	}
}

func TestTheLargestStepsConform(t *testing.T) {
	truth.Slow(t)
	settings := root.Textbook{Config: sa.Config{Schedule: sa.Schedule{Gain: 1e150}, Averaging: sa.Averaging{Mode: sa.Suffix}}}
	estimatortest.Conform(t, func() estimator.Estimator {
		return scalar(sa.Parameter{Min: new(-1e150), Max: new(1e150)}, -1e150, settings)
	})
}

// A trial's point belongs to the caller, so asking allocates that. Telling allocates nothing.
func TestATrialAllocatesOnlyItsPoint(t *testing.T) {
	if n := testing.AllocsPerRun(10_000, trying(t)); n > 1 {
		t.Errorf("a trial allocates %v times; want once", n)
	}
}

func BenchmarkAskAndTell(b *testing.B) { truth.Benchmark(b, trying(b)) }

func trying(t testing.TB) func() {
	finder := scalar(sa.Parameter{}, 1, usual)
	return func() {
		trial := truth.Must(finder.Ask())
		if err := finder.Tell(trial.ID, trial.Point); err != nil {
			t.Fatal(err)
		}
	}
}
