package root_test

import (
	"math"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/root"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/testing/problems/roots"
)

var (
	wavy   = roots.Curve("x + 2 sin x", func(x float64) float64 { return x + 2*math.Sin(x) }, 0, 3, 1)
	convex = roots.System{Size: 4, Condition: 3, Scale: 1, Noise: 1, Symmetric: true}.Family()
)

func steps(gain, power float64) root.Textbook {
	return root.Textbook{Config: sa.Config{Schedule: sa.Schedule{Gain: gain, Power: power}, Averaging: sa.Averaging{Mode: sa.None}}}
}

func adapted(s root.Textbook, adaptation sa.Adaptation, momentum sa.Momentum) root.Textbook {
	s.Schedule.Adaptation, s.Momentum = adaptation, momentum
	return s
}

func TestHealthySchedulesRaiseNoAlarm(t *testing.T) {
	truth.Slow(t)
	spiral := responding(pair, "one slope negative", func(y, x []float64) { y[0], y[1] = 2*x[1]-0.5*x[0], 3*x[1]-2*x[0] })
	for name, tc := range map[string]struct {
		family   roots.Family
		settings root.Textbook
	}{
		"1/n":                {wavy, steps(1, 1)},
		"slow decay":         {wavy, steps(1, 0.5)},
		"constant":           {line, steps(0.1, 0)},
		"near a bound":       {line.Within(2.8, 10, 10), steps(1, 0.7)},
		"binary":             {roots.Binary(0.1).Within(-10, 10, 5), steps(10, 0.7)},
		"exact":              {roots.Line(0.7, 0), steps(0.3, 0)},
		"exact, alternating": {roots.Line(0.7, 0), steps(2.7, 0)},
		"exact, momentum":    {roots.Line(0.7, 0), adapted(steps(0.01, 0), sa.Fixed, sa.Momentum{Decay: 0.99})},
		"momentum":           {line, adapted(steps(0.1, 0.7), sa.Fixed, sa.Momentum{Decay: 0.9})},
		"heavy momentum":     {line, adapted(steps(0.001, 0), sa.Fixed, sa.Momentum{Decay: 0.99})},
		"Nesterov":           {convex, adapted(steps(0.05, 0), sa.Fixed, sa.Momentum{Decay: 0.9, Nesterov: true})},
		"Kesten":             {line, adapted(steps(0.5, 1), sa.Kesten, sa.Momentum{})},
		"AdaGrad":            {convex, adapted(steps(3, 0), sa.AdaGrad, sa.Momentum{})},
		"coupled":            {spiral, steps(1, 0.7)},
	} {
		t.Run(name, func(t *testing.T) {
			rng := truth.Rand(t)
			for range 10 * plants {
				plant := tc.family.New(rng)
				finder := truth.Must(root.NewRobbinsMonro(plant.Problem, tc.settings))
				for _, n := range []int{256, 256, 512, 1024} {
					if e := carryOn(t, plant, finder, n, rng); e.Status != estimator.Ready {
						t.Fatalf("after %d trials the notices are %v", e.Count, e.Notices)
					}
				}
			}
		})
	}
}

func TestPoorSchedulesAreDiagnosed(t *testing.T) {
	backwards := steps(0.1, 1)
	backwards.Decreasing = true
	for _, tc := range []struct {
		family   roots.Family
		settings root.Textbook
		want     estimator.Code
	}{
		{line.Within(-inf, inf, 9), steps(0.1, 1), estimator.Stalled},
		{convex.Within(-inf, inf, 9), steps(0.1, 1.5), estimator.Stalled},
		{line.Within(-inf, inf, 9), adapted(steps(0.01, 0), sa.AdaGrad, sa.Momentum{}), estimator.Stalled},
		{line.Within(-10, 10, 1), steps(3, 0), estimator.Diverging},
		{convex.Within(-10, 10, 1), steps(1, 0), estimator.Diverging},
		{line, steps(2.01, 0), estimator.Diverging},
		{line.Within(-inf, inf, 9), backwards, estimator.WrongSign},
		{convex.Within(-inf, inf, 9), backwards, estimator.WrongSign},
		{line.Within(4, 10, 9), steps(1, 0.7), estimator.AtBound},
		{convex.Within(1, 10, 9), steps(0.3, 0.7), estimator.AtBound},
	} {
		t.Run(string(tc.want)+" "+tc.family.Name, func(t *testing.T) {
			rng := truth.Rand(t)
			for range plants {
				plant := tc.family.New(rng)
				wantNotice(t, carryOn(t, plant, truth.Must(root.NewRobbinsMonro(plant.Problem, tc.settings)), 1024, rng), tc.want)
			}
		})
	}
}
