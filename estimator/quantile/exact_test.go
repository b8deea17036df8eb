package quantile_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
)

// runs expands pairs of a count and a value.
func runs(pairs ...float64) (data []float64) {
	for pair := range slices.Chunk(pairs, 2) {
		data = append(data, slices.Repeat(pair[1:], int(pair[0]))...)
	}
	return data
}

func TestFaultsReportedElsewhere(t *testing.T) {
	type floats = []float64
	eachMethod(t, func(t *testing.T, m method) {
		for _, tc := range []struct {
			report                    string
			data, probabilities, want floats
		}{
			{"https://github.com/RedisBloom/RedisBloom/issues/870", floats{42}, floats{0.9}, floats{42}},
			{"https://github.com/boostorg/accumulators/issues/6", floats{30, 10, 20}, floats{0.1, 0.9}, floats{10, 30}},
			{"https://github.com/online-ml/river/issues/1178", floats{9, 1, 1}, floats{0.01, 0.99}, floats{1, 9}},
			{"https://github.com/tdunning/t-digest/issues/113", floats{1, 2, 3, 4, 5, 6, 7, 8, 9, 1e9}, floats{0.8, 0.85, 0.9}, floats{8, 9, 9}},
			{"https://github.com/ClickHouse/ClickHouse/issues/22408", runs(70, 10, 25, 50, 5, 900), floats{0.7, 0.9, 0.95}, floats{10, 50, 50}},
			{"https://github.com/DataDog/sketches-go/pull/83", floats{17}, floats{0.999}, floats{17}},
			{"https://github.com/online-ml/river/issues/905", runs(2000, 5, 1000, 4, 100, 1, 5, 9), floats{0.997}, floats{5}},
		} {
			if got := values(m.of(t, tc.data, tc.probabilities...)); !slices.Equal(got, tc.want) {
				t.Errorf("%s: got %v; want %v", tc.report, got, tc.want)
			}
		}

		// https://github.com/online-ml/river/issues/1602
		if e := m.of(t, nil, 0.5); e.Status != estimator.Empty || e.Components[0].Value != nil {
			t.Errorf("with no data the estimate is %+v", e)
		}

		// https://github.com/prometheus/prometheus/issues/860: a memory counts observations, so a pause loses none.
		o := m(quantileConfig(memory, 0.5, 0.99))
		truth.Feed(t, o, 3)
		if err := o.Observe(floats{8}, estimator.Time{UnixNano: math.MaxInt64, Measured: true}); err != nil {
			t.Fatal(err)
		}
		if got := o.Estimate(); got.Count != 2 || *got.Components[0].Value < 3 || *got.Components[1].Value != 8 {
			t.Errorf("after a pause the answers are %v; want those of 3 and 8", values(got))
		}
	})
}

func TestExactOnFewValues(t *testing.T) {
	probabilities := []float64{0.99, 0.1, 0.5} // out of order
	for _, tc := range []struct {
		method method
		n      int
	}{{table, 64 + 8*3}, {compact, 64}} {
		data := lognormal.sample(truth.Rand(t), tc.n)
		for n := 1; n <= tc.n; n++ {
			for i, got := range values(tc.method.of(t, data[:n], probabilities...)) {
				truth.Near(t, fmt.Sprintf("quantile %v of %d", probabilities[i], n), got, exact(sorted(data[:n]), probabilities[i]), 0)
			}
		}
	}
}

func TestAnEndWithTooLittleDataIsUnbounded(t *testing.T) {
	eachMethod(t, func(t *testing.T, m method) {
		data := lognormal.sample(truth.Rand(t), 1000)
		if e := m.of(t, data[:50], 0.99); e.Status != estimator.WarmingUp || e.Components[0].Lower == nil || e.Components[0].Upper != nil {
			t.Errorf("after 50 values: %+v; want only a lower end, and warming up", e)
		}
		if e := m.of(t, data, 0.99); e.Status != estimator.Ready || !e.Components[0].Bounded() {
			t.Errorf("after 1000 values: %+v; want both ends, and ready", e)
		}
	})
}

// A power of two changes no rounding, so the unit can have no effect at all.
func TestUnitsDoNotMatter(t *testing.T) {
	eachMethod(t, func(t *testing.T, m method) {
		data := truth.Draw(5000, truth.Rand(t).NormFloat64)
		for _, memory := range []int{0, memory} {
			want := values(truth.Feed(t, m(quantileConfig(memory)), data...))
			for _, scale := range []float64{0x1p-600, 0x1p600} {
				scaled := slices.Clone(data)
				for i := range scaled {
					scaled[i] *= scale
				}
				for i, got := range values(truth.Feed(t, m(quantileConfig(memory)), scaled...)) {
					truth.Near(t, fmt.Sprintf("with memory %d and scale %g, an answer", memory, scale), got/scale, want[i], 0)
				}
			}
		}
	})
}

// The answers come from an independent implementation. Other rounding may prune
// another knot, so they hold only where multiplications and additions are not fused.
func TestAgreesWithAnotherImplementation(t *testing.T) {
	if x := math.Nextafter(1, 2); fused(x) {
		t.Skip("this build fuses multiply and add")
	}
	x := int64(1)
	data := truth.Draw(10_000, func() float64 {
		x = 48271 * x % math.MaxInt32
		return math.MaxInt32 / float64(x)
	})
	for name, tc := range map[string]struct {
		method method
		memory int
		want   []float64
	}{
		"table":             {table, 0, []float64{1.987727809, 10.46044756, 111.2507077}},
		"table, tracking":   {table, 100, []float64{1.816145734, 17.29791569, 83.72064013}},
		"compact":           {compact, 0, []float64{1.993534748, 10.46566021, 114.2067762}},
		"compact, tracking": {compact, 100, []float64{1.811383197, 11.69928979, 98.9805162}},
	} {
		for i, got := range values(truth.Feed(t, tc.method(quantileConfig(tc.memory)), data...)) {
			truth.Near(t, name, got, tc.want[i], 1e-9*tc.want[i])
		}
	}
}

//go:noinline
func fused(x float64) bool { return x*x-float64(x*x) != 0 }
