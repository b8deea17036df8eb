package covariance_test

import (
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/monro/monro/estimator/internal/covariance"
	"github.com/monro/monro/estimator/internal/truth"
)

func TestPooledMomentsAreThoseOfTheWholeSeries(t *testing.T) {
	const n = 500
	rng := truth.Rand(t)
	columns := [2][]float64{make([]float64, n), make([]float64, n)}
	parts := []covariance.Moments{covariance.NewMoments(2), covariance.NewMoments(2), covariance.NewMoments(2)}
	for k := range n {
		x := 1e6 + float64(k)/100 + rng.NormFloat64()
		columns[0][k], columns[1][k] = x, rng.NormFloat64()-2*x
		parts[k/300].Add(x, columns[1][k]) // the last part stays empty
	}
	all := covariance.Pool(parts...)
	truth.Near(t, "the count", all.Count(), n, 0)
	for i, a := range columns {
		truth.Near(t, "a mean", all.Mean()[i], stat.Mean(a, nil), 1e-7)
		for j, b := range columns {
			truth.Near(t, "a covariance", all.At(i, j), stat.Covariance(a, b, nil)*(n-1)/n, 1e-7)
		}
	}
}

func TestAWindowDropsOnlyTheStart(t *testing.T) {
	w := covariance.NewWindow(1)
	for k := 1.0; k <= 2000; k++ {
		w.Add(k, 0)
		w.CloseIfFull()
		if k < 8*covariance.FirstBlock {
			continue
		}
		all := w.All()
		dropped := k - all.Count()
		truth.Between(t, "the share dropped", dropped/k, 1.0/16, 1.0/8)
		truth.Near(t, "the mean of the rest", all.Mean()[0], (dropped+1+k)/2, 1e-9)
	}
}
