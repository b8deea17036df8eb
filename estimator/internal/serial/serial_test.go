package serial_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator/internal/serial"
	"github.com/monro/monro/estimator/internal/truth"
)

// An autoregression with coefficient r inflates the variance of a long sum by (1+r)/(1-r).
func TestTheInflationOfAnAutoregression(t *testing.T) {
	const runs, blocks, length = 50, 100, 200
	for _, r := range []float64{0, 0.8} {
		t.Run(fmt.Sprint(r), func(t *testing.T) {
			rng := truth.Rand(t)
			var x, ratio, square, inflation, noticed float64
			next := func() float64 {
				x = r*x + math.Sqrt(1-r*r)*rng.NormFloat64()
				return x
			}
			for range runs {
				var dependence serial.Dependence
				var batches serial.Batches
				for range blocks {
					sum := floats.Sum(truth.Draw(length, next))
					dependence.Add(sum, length)
					batches.Add(sum / math.Sqrt(length))
				}
				ratio += dependence.Ratio() / runs
				square += batches.Square() / runs
				inflation += dependence.Inflation(&batches) / runs
				if batches.Correlated() {
					noticed++
				}
			}
			want := (1 + r) / (1 - r)
			truth.Near(t, "the ratio", ratio/want, 1, 0.1)
			truth.Near(t, "the mean square", square/want, 1, 0.15)
			truth.Between(t, "the inflation, which errs on the wide side", inflation/want, 0.95, 1.8)
			truth.Near(t, "the share of runs found correlated", noticed/runs, math.Ceil(r), 0.05)
		})
	}
}
