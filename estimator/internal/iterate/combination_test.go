package iterate_test

import (
	"testing"

	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/sa"
)

func TestACombinationIsTheAverageOfTheCombinedSeries(t *testing.T) {
	for _, config := range []sa.Averaging{{}, {Mode: sa.Suffix, BurnIn: 10}, {Mode: sa.Exponential, Memory: 50}} {
		pair, sum := truth.Must(iterate.NewAverage(2, config)), truth.Must(iterate.NewAverage(1, config))
		next := truth.AR(truth.Rand(t), 0.8)
		for range 1001 {
			a, b := next(), next()
			pair.Add([]float64{a, b})
			sum.Add([]float64{2*a - 3*b})
		}
		got := pair.Combination([]float64{2, -3})
		want, _ := sum.Estimate([]string{""})
		truth.Near(t, "value", *got.Value, *want.Components[0].Value, 1e-12)
		truth.Near(t, "upper", *got.Upper, *want.Components[0].Upper, 1e-12)
		if pair.Combination([]float64{1e308, 1e308}).Value != nil {
			t.Error("a sum that overflows has a value")
		}
	}
}
