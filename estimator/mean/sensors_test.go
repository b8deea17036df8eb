package mean_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/mean"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/testing/datasets"
	"github.com/monro/monro/internal/testing/estimatortest"
)

func at(seconds float64) estimator.Time {
	return estimator.Time{UnixNano: int64(1.79e18) + int64(seconds*1e9), Measured: true}
}

func observe(t *testing.T, m *mean.Mean, when estimator.Time, values ...float64) {
	t.Helper()
	if err := m.Observe(values, when); err != nil {
		t.Fatal(err)
	}
}

func value(e estimator.Estimate) float64 { return *e.Components[0].Value }

func expectNotices(t *testing.T, what string, e estimator.Estimate, want ...estimator.Code) {
	t.Helper()
	if !slices.EqualFunc(e.Notices, want, func(n estimator.Notice, code estimator.Code) bool { return n.Code == code }) {
		t.Errorf("%s: the notices are %v; want %v", what, e.Notices, want)
	}
}

// The boiler draws 2,000 W for 15 minutes in every 180, and the reports end as it switches off.
func TestHeldValuesWeighByHowLongTheyStood(t *testing.T) {
	held, plain := build(mean.Config{Held: true}), build(mean.Config{})
	for cycle := range 80 {
		for _, m := range []*mean.Mean{held, plain} {
			observe(t, m, at(10800*float64(cycle)), 2000)
			observe(t, m, at(10800*float64(cycle)+900), 0)
		}
	}
	expectNotices(t, "undeclared", plain.Estimate(), estimator.OnChange)
	truth.Near(t, "the mean at the last report", value(held.Estimate()), 2000*80*15/(79*180+15.0), 1e-9)
	e := held.EstimateAfter(estimator.Wait{Elapsed: 165 * time.Minute})
	truth.Near(t, "the mean of whole cycles", value(e), 2000.0/12, 1e-9)
	truth.Near(t, "their standard deviation", e.Figures["standard_deviation"], 2000*math.Sqrt(11)/12, 1e-9)
	if expectNotices(t, "held", e); e.Count != 160 || e.Status != estimator.Ready {
		t.Errorf("the count is %d and the status %v", e.Count, e.Status)
	}
}

func TestWhatEndsAHold(t *testing.T) {
	arrival := func(seconds float64) estimator.Time { return estimator.Time{UnixNano: at(seconds).UnixNano} }
	for name, c := range map[string]struct {
		feed func(m *mean.Mean)
		want float64
	}{
		"nothing":       {func(*mean.Mean) {}, 1},
		"the next time": {func(m *mean.Mean) { observe(t, m, at(30), 5) }, (30 + 5*10) / 40.0},
		"an equal time": {func(m *mean.Mean) { observe(t, m, at(0), 5) }, 5},
		"a late time":   {func(m *mean.Mean) { observe(t, m, at(-30), 5) }, 1},
		"a wrong time":  {func(m *mean.Mean) { observe(t, m, at(1e9), 5) }, 5},
		"an interruption": {func(m *mean.Mean) {
			m.Interrupt(at(10))
			observe(t, m, at(1000), 5)
		}, 3},
		"arrivals": {func(m *mean.Mean) {
			observe(t, m, arrival(500), 3)
			observe(t, m, arrival(510), 5)
		}, 4},
	} {
		m := build(mean.Config{Held: true})
		observe(t, m, at(0), 1)
		c.feed(m)
		truth.Near(t, name, value(m.EstimateAfter(estimator.Wait{Elapsed: 10 * time.Second})), c.want, 1e-12)
	}
}

func TestHeldValuesThatStoodForNoTimeAreNoticed(t *testing.T) {
	reversed, batched := build(mean.Config{Held: true}), build(mean.Config{Held: true})
	for i := range 50 {
		observe(t, reversed, at(-float64(i)), float64(i))
		observe(t, batched, estimator.Time{UnixNano: 1.79e18}, float64(i))
	}
	expectNotices(t, "newest first", reversed.Estimate(), estimator.OutOfOrder)
	expectNotices(t, "in one batch without times", batched.Estimate(), estimator.OutOfOrder)
}

// A load is on for a mean of 1 second and off for a mean of 3, at random.
func TestCoverageOfHeldValues(t *testing.T) {
	truth.Slow(t)
	for _, cycles := range []int{20, 500} {
		var covered truth.Rate
		rng := truth.Rand(t)
		for range 1000 {
			m, now := build(mean.Config{Held: true}), 0.0
			for i := range 2*cycles + 1 {
				observe(t, m, at(now), float64(i%2))
				now += rng.ExpFloat64() * float64(3-i%2*2)
			}
			c := m.Estimate().Components[0]
			covered.Add(c.Bounded() && c.Covers(0.25))
		}
		truth.Between(t, fmt.Sprintf("coverage after %d cycles", cycles), covered.Value(), 0.95-covered.Margin(0.95), 0.995)
	}
}

func TestTheMeanOfAngles(t *testing.T) {
	truth.Slow(t)
	for _, c := range []struct{ direction, spread, turn float64 }{{5, 15, 360}, {359.9, 60, 360}, {math.Pi, 0.3, 2 * math.Pi}} {
		var covered truth.Rate
		var spreads float64
		rng := truth.Rand(t)
		for range 1000 {
			e := truth.Feed(t, build(mean.Config{Wrap: c.turn}), truth.Draw(300, func() float64 {
				return math.Remainder(c.direction+c.spread*rng.NormFloat64(), c.turn)
			})...)
			if v := value(e); v < 0 || v >= c.turn || e.Status != estimator.Ready {
				t.Fatalf("the direction is %v, with status %v", v, e.Status)
			}
			covered.Add(e.Components[0].Covers(value(e) + math.Remainder(c.direction-value(e), c.turn)))
			spreads += e.Figures["standard_deviation"] / 1000
		}
		truth.Between(t, fmt.Sprint("coverage of ", c.direction), covered.Value(), 0.95-covered.Margin(0.95), 0.96+covered.Margin(0.95))
		truth.Near(t, "the standard deviation", spreads, c.spread, 0.02*c.spread)
	}
}

func TestAnglesWithNoDirectionOrNoWrapAreNoticed(t *testing.T) {
	rng := truth.Rand(t)
	var noticed truth.Rate
	for range 300 {
		noticed.Add(truth.Feed(t, build(mean.Config{Wrap: 1}), truth.Draw(200, rng.Float64)...).Has(mean.NoDirection))
	}
	truth.Between(t, "uniform angles are noticed", noticed.Value(), 0.96, 1)
	wind := func(from float64) []float64 {
		return truth.Draw(2000, func() float64 { return math.Mod(360+from+15*rng.NormFloat64(), 360) })
	}
	expectNotices(t, "a north wind", truth.Feed(t, build(mean.Config{}), wind(5)...), estimator.Angular)
	expectNotices(t, "a south wind", truth.Feed(t, build(mean.Config{}), wind(180)...))
	expectNotices(t, "two states", truth.Feed(t, build(mean.Config{}), slices.Repeat([]float64{0, 360}, 100)...))
}

func TestAHeldAngle(t *testing.T) {
	m := build(mean.Config{Held: true, Wrap: 360})
	observe(t, m, at(0), 350)
	observe(t, m, at(60), 20)
	truth.Near(t, "the direction", value(m.EstimateAfter(estimator.Wait{Elapsed: time.Minute})), 5, 1e-9)
}

func TestTheStandardDeviationIsTheSamples(t *testing.T) {
	rng := truth.Rand(t)
	for _, c := range []struct{ offset, scale float64 }{{0, 1}, {1e9, 1}, {0, 1e-100}, {-5e100, 1e100}} {
		for _, n := range []int{2, 3, 1000} {
			values := truth.Draw(n, func() float64 { return c.offset + c.scale*rng.ExpFloat64() })
			want := stat.StdDev(values, nil)
			truth.Near(t, fmt.Sprintf("of %d with %+v", n, c), truth.Feed(t, build(mean.Config{}), values...).Figures["standard_deviation"], want, 1e-6*want)
		}
	}
	e := truth.Feed(t, build(mean.Config{Width: 2, Averaging: sa.Averaging{BurnIn: 1}}), 99, 99, 1, 10, 2, 20, 3, 30)
	truth.Near(t, "of a second coordinate, after a burn-in", e.Components[1].Figures["standard_deviation"], 10, 1e-12)
}

func TestACodeThatDecidesTheMeanIsNoticed(t *testing.T) {
	for _, codes := range [][]float64{{65535}, {-3.4e38}, {85, 85, 85}, {-127, 85}, {-127, 65535}} {
		for _, place := range []int{0, 900, 1800} {
			i := 0
			values := slices.Insert(truth.Draw(1800, func() float64 { i++; return 20 + float64(i*7%5)/16 }), place, codes...)
			e := truth.Feed(t, build(mean.Config{}), values...)
			if !e.Has(estimator.Outlier) || !strings.Contains(e.Notices[0].Message, "whose mean is 20.125,") {
				t.Errorf("%v at %d gives %v", codes, place, e.Notices)
			}
		}
	}
}

func TestOrdinaryDataHaveNoOutlier(t *testing.T) {
	rng := truth.Rand(t)
	for name, draw := range map[string]func() float64{
		"normal":      rng.NormFloat64,
		"lognormal":   func() float64 { return math.Exp(rng.NormFloat64()) },
		"rare events": func() float64 { return math.Floor(rng.Float64() + 0.01) },
	} {
		var noticed truth.Rate
		for run := range 600 {
			noticed.Add(truth.Feed(t, build(mean.Config{}), truth.Draw([]int{20, 100, 1000}[run%3], draw)...).Has(estimator.Outlier))
		}
		truth.Between(t, name, noticed.Value(), 0, 0.02)
	}
	for _, name := range datasets.Sensors {
		_, values := datasets.Sensor(t, name)
		if e := truth.Feed(t, build(mean.Config{}), values...); e.Has(estimator.Outlier) || e.Has(estimator.Angular) {
			t.Errorf("%s gives %v", name, e.Notices)
		}
	}
}

func TestHeldValuesAndAnglesConform(t *testing.T) {
	truth.Slow(t)
	for _, config := range []mean.Config{{Held: true, Width: 2}, {Held: true, Wrap: 1e-20}, {Wrap: 1e20, Averaging: sa.Averaging{Mode: sa.Exponential, Memory: 9, BurnIn: 3}}} {
		estimatortest.Conform(t, func() estimator.Estimator { return build(config) })
	}
}

func TestReadingsThatDoNotSuitAreRefused(t *testing.T) {
	schedule := &sa.Schedule{Gain: 1}
	for want, config := range map[string]mean.Config{
		"readings.held is true; want it only without a schedule and averaging, which count observations and not time; for a recent mean, use a tracker with half_life_duration": {Held: true, Schedule: schedule},
		"readings.wrap is 360; want it only without a schedule, whose steps know no circle":                                                                                     {Wrap: 360, Schedule: schedule},
		"readings.wrap is 360; want it only with a width of 1; give each angle a mean of its own":                                                                               {Wrap: 360, Width: 2},
	} {
		_, err := mean.New(config)
		truth.Refused(t, err, want)
	}
}
