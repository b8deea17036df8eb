package tracker_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/tracker"
	"github.com/monro/monro/internal/testing/estimatortest"
)

func withStep(step float64) *tracker.Tracker {
	return truth.Must(tracker.New(tracker.Config{Step: step}))
}

func inTime(halfLife time.Duration) *tracker.Tracker {
	return truth.Must(tracker.New(tracker.Config{HalfLifeDuration: halfLife}))
}

func level(e estimator.Estimate) float64 { return *e.Components[0].Value }

func observeAt(t *testing.T, tr *tracker.Tracker, at time.Duration, y float64) {
	t.Helper()
	observe(t, tr, estimator.Time{UnixNano: int64(at), Measured: true}, y)
}

func observe(t *testing.T, tr *tracker.Tracker, at estimator.Time, y float64) {
	t.Helper()
	if err := tr.Observe([]float64{y}, at); err != nil {
		t.Fatal(err)
	}
}

func TestIsTheRecursion(t *testing.T) {
	for _, step := range []float64{0.01, 0.3, 1} {
		tr, want := withStep(step), 0.0
		for i, y := range truth.Draw(300, truth.Rand(t).NormFloat64) {
			want += max(step, 1/float64(i+1)) * (y - want)
			truth.Near(t, fmt.Sprintf("with step %v, level %d", step, i), level(truth.Feed(t, tr, y)), want, 1e-14)
		}
	}
}

func TestHalfLifeInObservations(t *testing.T) {
	tr := truth.Must(tracker.New(tracker.Config{HalfLife: 3}))
	truth.Feed(t, tr, make([]float64, 100)...)
	truth.Near(t, "the level after one half-life", level(truth.Feed(t, tr, 1, 1, 1)), 0.5, 1e-12)
	truth.Near(t, "the level after two", level(truth.Feed(t, tr, 1, 1, 1)), 0.75, 1e-12)
}

// A half-life moves the level halfway, however many observations it holds. With one,
// this is https://github.com/pandas-dev/pandas/issues/54328.
func TestHalfLifeInTime(t *testing.T) {
	const ms = time.Millisecond
	for _, times := range [][]time.Duration{{2000 * ms}, {1500 * ms, 2000 * ms}, {1001 * ms, 1100 * ms, 1990 * ms, 2000 * ms}} {
		tr := inTime(time.Second)
		for at := -9000 * ms; at <= time.Second; at += ms {
			observeAt(t, tr, at, 0)
		}
		for _, at := range times {
			observeAt(t, tr, at, 1)
		}
		truth.Near(t, fmt.Sprint("the level after ones at ", times), level(tr.Estimate()), 0.5, 1e-12)
	}
}

func TestEqualAndLateTimesShareAWeight(t *testing.T) {
	tr := inTime(time.Second)
	observeAt(t, tr, 0, 0)
	observeAt(t, tr, 2*time.Second, 2)
	observeAt(t, tr, 2*time.Second, 4)
	observeAt(t, tr, time.Second, 8) // a half-life late
	truth.Near(t, "the level", level(tr.Estimate()), 0.75*(2+4+0.5*8)/2.5, 1e-12)
}

// https://github.com/pandas-dev/pandas/issues/66523: a missing value leaves a gap
// in time, and none in a count of observations.
func TestMissingValues(t *testing.T) {
	timed, counted := inTime(time.Second), withStep(0.5)
	for _, tr := range []*tracker.Tracker{timed, counted} {
		observeAt(t, tr, 0, 2)
		if tr.Observe([]float64{math.NaN()}, estimator.Time{UnixNano: int64(time.Second), Measured: true}) == nil {
			t.Error("NaN is accepted")
		}
		observeAt(t, tr, 2*time.Second, 8)
	}
	truth.Near(t, "the level by time", level(timed.Estimate()), 6.5, 1e-12)
	truth.Near(t, "the level by count", level(counted.Estimate()), 5, 1e-12)
}

func TestFaultsReportedElsewhere(t *testing.T) {
	// https://github.com/VividCortex/ewma/pull/1
	truth.Near(t, "the level after zeros", level(truth.Feed(t, withStep(0.1), 0, 0, 0, 10)), 2.5, 0)
	// https://github.com/DNSCrypt/dnscrypt-proxy/issues/2046
	truth.Near(t, "the level while warming up", level(truth.Feed(t, withStep(1.0/3), 40, 40, 40, 40, 40)), 40, 0)

	width := func(shift, scale float64) float64 {
		c := truth.Feed(t, withStep(0.5), shift+0.1*scale, shift+0.2*scale, shift+0.3*scale, shift+0.2*scale).Components[0]
		return *c.Upper - *c.Lower
	}
	// https://github.com/online-ml/river/pull/981
	truth.Near(t, "the relative width at an offset", width(1e9, 1)/width(0, 1), 1, 1e-5)
	// https://github.com/online-ml/river/issues/1964
	truth.Near(t, "the relative width in other units", width(0, 100)/width(0, 1), 100, 1e-9)
}

// follow tracks a level that moves by drift plus a random walk, in unit noise.
// It looks four memories apart, so that the looks are all but independent.
func follow(t *testing.T, step, walk, drift float64, looks int) (covered, lagging truth.Rate) {
	tr, rng, now := withStep(step), truth.Rand(t), 0.0
	for range looks {
		e := truth.Feed(t, tr, truth.Draw(int(max(4/step, 40)), func() float64 {
			now += drift + walk*rng.NormFloat64()
			return now + rng.NormFloat64()
		})...)
		covered.Add(e.Components[0].Bounded() && e.Components[0].Covers(now))
		lagging.Add(e.Has(estimator.Lagging) && e.Status == estimator.Unreliable)
	}
	return covered, lagging
}

func TestCoverageOnAMatchedWalk(t *testing.T) {
	truth.Slow(t)
	for _, step := range []float64{0.02, 0.1, 0.5} {
		t.Run(fmt.Sprint("step ", step), func(t *testing.T) {
			covered, lagging := follow(t, step, step/math.Sqrt(1-step), 0, 4000)
			truth.Between(t, "coverage", covered.Value(), 0.95-covered.Margin(0.95), 0.95+covered.Margin(0.95))
			truth.Between(t, "false notices", lagging.Value(), 0, 0.005)
		})
	}
}

func TestTheIntervalIsWideOnAStillLevel(t *testing.T) {
	covered, _ := follow(t, 0.1, 0, 0, 2000)
	truth.Between(t, "coverage", covered.Value(), 0.98, 1)
}

func TestLagIsNoticed(t *testing.T) {
	// The level trails this ramp by 0.9, which is four of its standard errors.
	_, lagging := follow(t, 0.1, 0, 0.1, 500)
	truth.Between(t, "noticed", lagging.Value(), 0.95, 1)
}

func TestConfigErrors(t *testing.T) {
	for want, config := range map[string]tracker.Config{
		"keep_outliers is true; want it only without step, half_life and half_life_duration":                                                         {Step: 0.1, KeepOutliers: true},
		"no_trend is true; want it only without step, half_life and half_life_duration":                                                              {HalfLife: 5, NoTrend: true},
		"step is set in more than one way; want only one of step, half_life and half_life_duration":                                                  {Step: 0.1, HalfLife: 5},
		"step is 1.5; want a value above 0 and at most 1, such as 0.1":                                                                               {Step: 1.5},
		"half_life is NaN; want a number of observations above 0":                                                                                    {HalfLife: math.NaN()},
		"half_life_duration is -1s; want a time above 0":                                                                                             {HalfLifeDuration: -time.Second},
		"readings.wrap is -360; want the period of the angle, from 1e-20 to 1e20, such as 360":                                                       {Wrap: -360},
		"readings.held is true; want it only without step and half_life, which count observations and not time; give half_life_duration, or no pace": {Held: true, Step: 0.1},
	} {
		_, err := tracker.New(config)
		truth.Refused(t, err, want)
	}
}

func TestExtremeHalfLivesConform(t *testing.T) {
	truth.Slow(t)
	for _, halfLife := range []time.Duration{1, math.MaxInt64} {
		estimatortest.Conform(t, func() estimator.Estimator { return inTime(halfLife) })
	}
}

func TestObserveDoesNotAllocate(t *testing.T) {
	truth.NoAllocations(t, truth.Observing(t, inTime(time.Second)))
	truth.NoAllocations(t, truth.Observing(t, selfTuning()))
}

func BenchmarkObserve(b *testing.B) {
	b.Run("default", func(b *testing.B) { truth.Benchmark(b, truth.Observing(b, selfTuning())) })
	b.Run("step", func(b *testing.B) { truth.Benchmark(b, truth.Observing(b, withStep(0.1))) })
	b.Run("time", func(b *testing.B) { truth.Benchmark(b, truth.Observing(b, inTime(time.Second))) })
}

func BenchmarkObserveBatch(b *testing.B) {
	truth.BenchmarkBatches(b, truth.Must(tracker.New(tracker.Config{Step: 0.1})), truth.Rand(b).NormFloat64)
}

// A large step settles early, so that batches take their short cut; a small one never does.
func TestEveryConstantStepConforms(t *testing.T) {
	truth.Slow(t)
	for _, step := range []float64{1, 0.5, 0.03, 1e-6} {
		estimatortest.Conform(t, func() estimator.Estimator { return withStep(step) })
	}
}
