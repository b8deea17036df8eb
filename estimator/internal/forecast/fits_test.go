package forecast

import (
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/monro/monro/estimator/internal/truth"
)

func TestARegressionSolvesItsNormalEquations(t *testing.T) {
	rng := truth.Rand(t)
	var r regression
	var overlaps features
	products, moments := mat.NewDense(featureCount, featureCount, nil), mat.NewVecDense(featureCount, nil)
	squaredErrors, examples := 0.0, 0.0
	for n := 1; n <= 200; n++ {
		x := features(truth.Draw(featureCount, rng.NormFloat64))
		x[3], x[5] = 0, x[4] // one is never there, and one is twice
		target, miss, weight := x[0]-x[4]+rng.NormFloat64(), rng.NormFloat64(), rng.Float64()
		r.add(&x, target, miss, weight)

		v := mat.NewVecDense(featureCount, x[:])
		products.RankOne(products, weight, v, v)
		moments.AddScaledVec(moments, weight*target, v)
		if squaredErrors, examples = squaredErrors+weight*miss*miss, examples+1; n%solvePeriod == 0 {
			products.Scale(solveFade, products)
			moments.ScaleVec(solveFade, moments)
			squaredErrors, examples = solveFade*squaredErrors, solveFade*examples
		}
	}
	for i := range overlaps {
		overlaps[i] = float64(1 + i)
		products.Set(i, i, products.At(i, i)+weightPrecision*overlaps[i]*squaredErrors/examples)
	}
	var want mat.VecDense
	if err := want.SolveVec(products, moments); err != nil {
		t.Fatal(err)
	}
	r.solve(&overlaps)
	for i, weight := range r.weights {
		truth.Near(t, "a weight", float64(weight), want.AtVec(i), 1e-6)
	}
}

func TestABlendFindsTheBestSharesThatAddUp(t *testing.T) {
	for name, tc := range map[string]struct{ weights, want candidates }{
		"inside":    {candidates{toDaily: 0.5, toQuickMean: 0.2}, candidates{toDaily: 0.5, toQuickMean: 0.2, stayAtLevel: 0.3}},
		"too large": {candidates{toDaily: 1, toWeekly: 0.6}, candidates{toDaily: 0.7, toWeekly: 0.3}},
		"negative":  {candidates{asFitted: -0.2}, candidates{stayAtLevel: 1}},
	} {
		t.Run(name, func(t *testing.T) {
			rng, b := truth.Rand(t), blend{shares: priorShares}
			for range 5000 {
				x := candidates(truth.Draw(candidateCount, rng.NormFloat64))
				x[stayAtLevel] = 0
				b.learn(&x, floats.Dot(tc.weights[:], x[:])+0.1*rng.NormFloat64(), 1, 1)
			}
			for i, share := range b.shares {
				truth.Near(t, "a share", share, tc.want[i], 0.06)
			}
			truth.Near(t, "their sum", floats.Sum(b.shares[:]), 1, 1e-9)
		})
	}
}

func TestACurveKeepsItsDigitsAsTheSignalDrifts(t *testing.T) {
	const offset, driftPerKnot = 1e12, 1e3
	c := newCurve(day, 1)
	value := func(i int) float64 { return offset + driftPerKnot*float64(i) + sine(i) }
	for i := range 1000 * knotsPerDay {
		c.observe(value(i), passage{to: phaseOf(int64(i) * int64(knotSpacing)), noise: 1e9})
	}
	// With a gain of 1 the curve is the day before.
	last := 1000*knotsPerDay - 1
	for ahead := range knotsPerDay {
		truth.Near(t, "a knot", c.after((time.Duration(ahead) * knotSpacing).Seconds()), value(last+ahead-knotsPerDay), 0.02)
	}
}
