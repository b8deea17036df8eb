package forecast

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/tracker"
)

// A signal gives reading i of a run in unit noise. It may keep a state in x.
type signal func(rng *rand.Rand, i int, x *float64) float64

func sine(i int) float64 { return 5 * math.Sin(2*math.Pi*float64(i)/float64(knotsPerDay)) }

func plus(noiseless func(i int) float64) signal {
	return func(rng *rand.Rand, i int, _ *float64) float64 { return noiseless(i) + rng.NormFloat64() }
}

func walk(step float64) signal {
	return func(rng *rand.Rand, _ int, x *float64) float64 {
		*x += step * rng.NormFloat64()
		return *x + rng.NormFloat64()
	}
}

func either(rng *rand.Rand, size float64) float64 { return size * float64(2*rng.IntN(2)-1) }

func TestErrorsOverTheTrackers(t *testing.T) {
	truth.Slow(t)
	const (
		runs, length, unscored, steps = 12, 5000, 1000, 12
		noWorse                       = 1.004
	)
	wild := func(i int) float64 { return 1e9 * indicator(i == 500) }
	leap := func(i int) float64 { return 1e6 * indicator(i >= 500) }
	for name, tc := range map[string]struct {
		signal      signal
		next, ahead float64
	}{
		"constant":  {walk(0), noWorse, noWorse},
		"slow walk": {walk(0.1), noWorse, noWorse},
		"walk":      {walk(1), noWorse, noWorse},
		"jumps": {func(rng *rand.Rand, i int, x *float64) float64 {
			*x += either(rng, 10) * indicator(i%500 == 499)
			return *x + rng.NormFloat64()
		}, noWorse, noWorse},
		"spikes": {func(rng *rand.Rand, i int, x *float64) float64 {
			return walk(0.01)(rng, i, x) + either(rng, 30)*indicator(rng.Float64() < 0.02)
		}, noWorse, noWorse},
		"ramp":    {plus(func(i int) float64 { return 0.01 * float64(i) }), noWorse, noWorse},
		"rounded": {func(rng *rand.Rand, i int, x *float64) float64 { return 3 * math.Round(walk(0.05)(rng, i, x)/3) }, noWorse, noWorse},
		"stuck for 2,000": {func(rng *rand.Rand, i int, _ *float64) float64 {
			return 0.3 + rng.NormFloat64()*indicator(i < 1500 || i >= 3500)
		}, noWorse, noWorse},
		"one 1e9":       {plus(wild), noWorse, noWorse},
		"a jump of 1e6": {plus(leap), noWorse, noWorse},
		// The best possible are about 0.88 and 0.54.
		"AR(0.7)": {func(rng *rand.Rand, _ int, x *float64) float64 {
			*x = 0.7**x + rng.NormFloat64()
			return *x
		}, 0.895, 0.56},
		"daily sine":                {plus(sine), 0.62, 0.04},
		"daily sine, one 1e9":       {plus(func(i int) float64 { return sine(i) + wild(i) }), 0.62, 0.04},
		"daily sine, a jump of 1e6": {plus(func(i int) float64 { return sine(i) + leap(i) }), 0.66, 0.12},
		"a daily sine that stops":   {plus(func(i int) float64 { return sine(i) * indicator(i < 2000) }), 1, 1.1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rng := truth.Rand(t)
			var ours, theirs [2]float64
			var covered [2]truth.Rate
			for range runs {
				values, x := make([]float64, length), 0.0
				for i := range values {
					values[i] = tc.signal(rng, i, &x)
				}
				plain, f := truth.Must(tracker.New(tracker.Config{})), New([]time.Duration{steps * knotSpacing}, false)
				for i := range length - steps {
					at := estimator.Time{UnixNano: int64(i) * int64(knotSpacing), Measured: true}
					if err := plain.Observe(values[i:i+1], at); err != nil {
						t.Fatal(err)
					}
					outlook := plain.Outlook()
					if f.Observe(outlook, at); i < unscored {
						continue
					}
					for d, forecast := range [...]Forecast{f.Next(), f.Ahead(0)} {
						y := values[i+[...]int{1, steps}[d]]
						miss, plainMiss := y-forecast.Value, y-[...]float64{outlook.Next, outlook.Level}[d]
						ours[d], theirs[d] = ours[d]+miss*miss, theirs[d]+plainMiss*plainMiss
						covered[d].Add(forecast.Bounded() && forecast.Lower <= y && y <= forecast.Upper)
					}
				}
			}
			truth.Between(t, "next", ours[0]/theirs[0], 0, tc.next)
			truth.Between(t, "12 spacings", ours[1]/theirs[1], 0, tc.ahead)
			truth.Between(t, "coverage of next", covered[0].Value(), 0.94, 0.97)
			truth.Between(t, "coverage at 12 spacings", covered[1].Value(), 0.92, 0.97)
		})
	}
}
