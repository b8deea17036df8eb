package quantile_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/quantile"
)

func TestTheStandardDeviationOfEverything(t *testing.T) {
	for _, l := range laws {
		data := l.sample(truth.Rand(t), 2000)
		want := stat.StdDev(data, nil)
		truth.Near(t, l.name, method(table).of(t, data).Figures["standard_deviation"], want, 1e-9*want)
	}
	if _, has := method(table).of(t, []float64{1}).Figures["standard_deviation"]; has {
		t.Error("one reading has a standard deviation")
	}
}

func TestTheFiguresOfAMemory(t *testing.T) {
	const short = 50
	data := truth.Draw(5000, truth.Rand(t).NormFloat64)
	o := table(quantile.Config{Memory: short, FixedMemory: true})
	var total, sum, squares, weightSquares float64
	for i, y := range data {
		const keep = 1 - 2.0/(short+1)
		total, sum, squares, weightSquares = keep*total+1, keep*sum+y, keep*squares+y*y, keep*keep*weightSquares+1
		figures := truth.Feed(t, o, y).Figures
		if i > 0 {
			truth.Near(t, "the standard deviation", figures["standard_deviation"], math.Sqrt((squares-sum*sum/total)/(total-weightSquares/total)), 1e-9)
		}
		one, two := data[max(0, i+1-short):i+1], data[max(0, i+1-2*short):i+1]
		if low, high := figures["recent_min"], figures["recent_max"]; low > slices.Min(one) || low < slices.Min(two) || high < slices.Max(one) || high > slices.Max(two) {
			t.Fatalf("after %d observations the recent extremes are %v and %v; want those of one to two memories", i+1, low, high)
		}
	}
}

func TestErrorCodesLeaveTheSpreadOfAMemory(t *testing.T) {
	for _, code := range []float64{65535, -3.4e38, 1e300} {
		o, rng := table(quantileConfig(memory)), truth.Rand(t)
		truth.Feed(t, o, truth.Draw(1000, rng.NormFloat64)...)
		truth.Feed(t, o, code, code/2, code/3)
		truth.Near(t, "the standard deviation, three memories later", truth.Feed(t, o, truth.Draw(3*memory, rng.NormFloat64)...).Figures["standard_deviation"], 1, 0.25)
	}
}

func TestTimesAreAudited(t *testing.T) {
	eachMethod(t, func(t *testing.T, m method) {
		rng := truth.Rand(t)
		for _, tc := range []struct {
			code   estimator.Code
			memory int
			want   bool
			time   func(i int) estimator.Time
		}{
			{estimator.OutOfOrder, memory, true, func(i int) estimator.Time { return at(float64(-i)) }},
			{estimator.OutOfOrder, 0, false, func(i int) estimator.Time { return at(float64(-i)) }},
			{estimator.TimeUnit, 0, true, func(i int) estimator.Time { return estimator.Time{UnixNano: 1_790_000_000 + int64(i), Measured: true} }},
			{estimator.OnChange, 0, true, func(i int) estimator.Time { return at(float64(i*100 + i%2*80)) }},
			{estimator.OnChange, 0, false, func(i int) estimator.Time { return estimator.Time{UnixNano: at(float64(i*100 + i%2*80)).UnixNano} }},
		} {
			o, y := m(quantileConfig(tc.memory)), 0.0
			for i := range 300 {
				y += float64(2*rng.IntN(2) - 1)
				if err := o.Observe([]float64{y}, tc.time(i)); err != nil {
					t.Fatal(err)
				}
			}
			if o.Estimate().Has(tc.code) != tc.want {
				t.Errorf("with memory %d, %s is not %v", tc.memory, tc.code, tc.want)
			}
		}
	})
}
