package quantile_test

import (
	"fmt"
	"math"
	"path"
	"slices"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/internal/testing/datasets"
)

func TestCorrelationIsNoticedAndAllowedFor(t *testing.T) {
	truth.Slow(t)
	probabilities := []float64{0.5, 0.9, 0.99}
	for _, tc := range []struct{ coefficient, leastNoticed, mostNoticed float64 }{{0, 0, 0.01}, {0.9, 0.99, 1}} {
		t.Run(fmt.Sprint("AR ", tc.coefficient), func(t *testing.T) {
			var covered, noticed truth.Rate
			rng := truth.Rand(t)
			for range 400 {
				e := method(table).of(t, truth.Draw(10_000, truth.AR(rng, tc.coefficient)), probabilities...)
				noticed.Add(e.Has(estimator.Correlated))
				for i, p := range probabilities {
					covered.Add(e.Components[i].Covers(normal(p)))
				}
				if e.Status != estimator.Ready && e.Components[2].Bounded() {
					t.Fatalf("status %v; correlation does not make the table wrong", e.Status)
				}
			}
			truth.Between(t, "noticed", noticed.Value(), tc.leastNoticed, tc.mostNoticed)
			// An interval that ignored AR(0.9) would cover about half the time.
			truth.Between(t, "coverage", covered.Value(), 0.9, 0.99)
		})
	}
}

// checkOrderedData wants the table right, and the compact method right or marked.
func checkOrderedData(t *testing.T, data []float64) {
	t.Helper()
	truth.Between(t, "table's rank error in points", rankError(data, sevenProbabilities, method(table).of(t, data, sevenProbabilities...)), 0, 0.5)
	e := method(compact).of(t, data, sevenProbabilities...)
	miss, marked := rankError(data, sevenProbabilities, e), e.Status == estimator.Unreliable && e.Has(estimator.Correlated)
	t.Logf("compact's rank error in points: %.3g, marked unreliable: %v", miss, marked)
	if miss > 1 && !marked {
		t.Error("the compact method is far off and does not say so")
	}
}

func TestOrderedAndTiedData(t *testing.T) {
	const n = 20_000
	for name, value := range map[string]func(i int, noise float64) float64{
		"sorted up":   func(i int, _ float64) float64 { return normal((float64(i) + 0.5) / n) },
		"sorted down": func(i int, _ float64) float64 { return -normal((float64(i) + 0.5) / n) },
		"seasonal":    func(i int, noise float64) float64 { return 3*math.Sin(10*math.Pi*float64(i)/n) + noise },
		"shift":       func(i int, noise float64) float64 { return noise + 10*float64(i/(n*6/10)) },
		"loud start":  func(i int, noise float64) float64 { return noise * (1000 - 999*float64(min(i/200, 1))) },
		"constant":    func(int, float64) float64 { return 3.7 },
		"five values": func(_ int, noise float64) float64 { return min(max(math.Round(noise), -2), 2) },
		"mostly zero": func(_ int, noise float64) float64 { return max(noise-0.5, 0) },
		"outliers":    func(i int, noise float64) float64 { return noise + 1e300*float64(i%5000/4999) },
	} {
		t.Run(name, func(t *testing.T) {
			data := truth.Draw(n, truth.Rand(t).NormFloat64)
			for i, noise := range data {
				data[i] = value(i, noise)
			}
			checkOrderedData(t, data)
		})
	}
}

func TestRealSeries(t *testing.T) {
	for _, name := range datasets.QuantileSeries {
		t.Run(path.Base(name), func(t *testing.T) {
			data := datasets.Column(t, name, "value")
			checkOrderedData(t, data)

			probabilities := []float64{0.01, 0.5, 0.9, 0.99}
			e := method(table).of(t, data, probabilities...)
			truth.Between(t, "table's rank error at 0.01, 0.5, 0.9 and 0.99", rankError(data, probabilities, e), 0, 0.5)
			if !e.Has(estimator.Correlated) {
				t.Errorf("no notice, at a dependence of %v", e.Figures["dependence"])
			}
			if e.Figures["min"] != slices.Min(data) || e.Figures["max"] != slices.Max(data) {
				t.Errorf("figures %v; want the exact extremes", e.Figures)
			}
		})
	}
}
