package leastsquares_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/monro/monro/estimator/internal/leastsquares"
	"github.com/monro/monro/estimator/internal/truth"
)

func TestATriangleAgreesWithABatchSolution(t *testing.T) {
	const n, p = 200, 3
	rng, triangle := truth.Rand(t), leastsquares.NewTriangle(p)
	design, targets := mat.NewDense(n, p, nil), mat.NewVecDense(n, nil)
	for i := range n {
		a, b := rng.NormFloat64(), rng.Float64()
		y := 1 + 2*a - 3*b + rng.NormFloat64()
		design.SetRow(i, []float64{1, a, b})
		targets.SetVec(i, y)
		triangle.Add([]float64{1, a, b, y}, 1)
	}
	var want, residuals mat.VecDense
	if err := want.SolveVec(design, targets); err != nil {
		t.Fatal(err)
	}
	residuals.MulVec(design, &want)
	residuals.SubVec(targets, &residuals)
	for j, got := range triangle.Coefficients() {
		truth.Near(t, "a coefficient", got, want.AtVec(j), 1e-12)
	}
	truth.Near(t, "the residual sum of squares", triangle.RSS(), mat.Dot(&residuals, &residuals), 1e-9)
	truth.Near(t, "the freedom", triangle.Freedom(), n-p, 0)

	leverages, v := 0.0, make([]float64, p)
	for i := range n {
		triangle.Whiten(v, design.RawRowView(i))
		leverages += floats.Dot(v, v)
		truth.Near(t, "a fitted value", triangle.Fitted(v), targets.AtVec(i)-residuals.AtVec(i), 1e-12)
	}
	truth.Near(t, "the sum of the leverages", leverages, p, 1e-12)
}

func TestARedundantColumnIsNotIdentified(t *testing.T) {
	rng, triangle := truth.Rand(t), leastsquares.NewTriangle(3)
	for range 100 {
		x := rng.NormFloat64()
		triangle.Add([]float64{1, x, 3*x + 1, 5 * x}, 1)
	}
	if !triangle.Identified(1) || triangle.Identified(2) {
		t.Errorf("want only the first of two collinear features; the coefficients are %v", triangle.Coefficients())
	}
}

func TestForgettingFollowsAChangeAndKeepsWhatStopsVarying(t *testing.T) {
	const memory = 50
	rng, triangle, forgetting := truth.Rand(t), leastsquares.NewTriangle(3), leastsquares.NewForgetting(3, memory)
	learn := func(slope, spread float64) {
		for range 40 * memory {
			a, b := rng.NormFloat64(), spread*rng.NormFloat64()
			triangle.Add([]float64{1, a, b, slope*a + 7*b}, 1)
			forgetting.Apply(&triangle, nil)
		}
	}
	learn(1, 1)
	learn(2, 1)
	truth.Near(t, "the new slope", triangle.Coefficients()[1], 2, 1e-9)
	learn(2, 0)
	truth.Near(t, "the slope of a feature that has stopped", triangle.Coefficients()[2], 7, 1e-9)
	v := make([]float64, 3)
	triangle.Whiten(v, []float64{0, 0, 1})
	truth.Between(t, "its variance, which must not wind up", floats.Dot(v, v), 0, 10.0/memory)
}
