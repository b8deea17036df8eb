package mean_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/mean"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/testing/estimatortest"
)

func build(config mean.Config) *mean.Mean { return truth.Must(mean.New(config)) }

func TestIsTheSampleMean(t *testing.T) {
	for name, tc := range map[string]struct {
		data []float64
		want float64
	}{
		"one value":    {[]float64{42}, 42},
		"few values":   {[]float64{1, 2, 6}, 3},
		"cancellation": {[]float64{1e100, 1, -1e100, 1}, 0.5},
		"long run":     {slices.Repeat([]float64{0.1}, 1<<16), 0.1},
		"large offset": {slices.Repeat([]float64{1e15 + 1, 1e15 + 2}, 5000), 1e15 + 1.5},
	} {
		truth.Near(t, name, *truth.Feed(t, build(mean.Config{}), tc.data...).Components[0].Value, tc.want, 0)
	}
}

// Too few values to judge correlation by get the textbook interval.
func TestFewValuesGetStudentsInterval(t *testing.T) {
	m := build(mean.Config{})
	if e := truth.Feed(t, m, 1); e.Status != estimator.WarmingUp || e.Components[0].Bounded() {
		t.Errorf("one value gives %+v; want no interval", e)
	}
	c := truth.Feed(t, m, 2, 3, 4, 5).Components[0]
	truth.Near(t, "the half-width", *c.Upper-*c.Value, 2.776445*math.Sqrt(2.5/5), 1e-6)
}

func TestAVectorIsItsCoordinates(t *testing.T) {
	rng := truth.Rand(t)
	first, second := truth.Draw(1000, rng.NormFloat64), truth.Draw(1000, truth.AR(rng, 0.9))
	var rows []float64
	for i := range first {
		rows = append(rows, first[i], second[i])
	}
	vector := truth.Feed(t, build(mean.Config{Width: 2}), rows...)
	for i, data := range [][]float64{first, second} {
		got, want := vector.Components[i], truth.Feed(t, build(mean.Config{}), data...).Components[0]
		truth.Near(t, "the value of "+got.Label, *got.Value, *want.Value, 0)
		truth.Near(t, "the upper end of "+got.Label, *got.Upper, *want.Upper, 0)
	}
}

func ar(coefficient float64) func(*rand.Rand) func() float64 {
	return func(rng *rand.Rand) func() float64 { return truth.AR(rng, coefficient) }
}

func skewed(rng *rand.Rand) func() float64 { return func() float64 { return rng.ExpFloat64() - 1 } }

func TestCoverage(t *testing.T) {
	truth.Slow(t)
	for _, tc := range []struct {
		name   string
		config mean.Config
		noise  func(*rand.Rand) func() float64
		n      int
		lo, hi float64
	}{
		{"independent", mean.Config{}, ar(0), 10_000, 0.93, 0.97},
		{"skewed, 1000 values", mean.Config{}, skewed, 1000, 0.93, 0.98},
		{"AR 0.9", mean.Config{}, ar(0.9), 10_000, 0.9, 0.98},
		{"AR 0.99", mean.Config{}, ar(0.99), 10_000, 0.9, 0.98},
		{"independent, 100 values", mean.Config{}, ar(0), 100, 0.93, 0.98},
		{"AR 0.9, 300 values", mean.Config{}, ar(0.9), 300, 0.9, 0.98},
		{"exponential average", mean.Config{Averaging: sa.Averaging{Mode: sa.Exponential, Memory: 200}}, ar(0), 2000, 0.93, 0.98},
		{"schedule", mean.Config{Schedule: &sa.Schedule{Gain: 1, Power: sa.DefaultPower}}, ar(0), 2000, 0.9, 0.98},
	} {
		t.Run(tc.name, func(t *testing.T) {
			// Each coordinate is a run. 5,000 of them put the standard error at 0.3 points.
			tc.config.Width = 1000
			var covered truth.Rate
			rng, row := truth.Rand(t), make([]float64, tc.config.Width)
			for range 5 {
				m, sources := build(tc.config), make([]func() float64, len(row))
				for i := range sources {
					sources[i] = tc.noise(rng)
				}
				for range tc.n {
					for i, next := range sources {
						row[i] = 5 + next()
					}
					if err := m.Add(row...); err != nil {
						t.Fatal(err)
					}
				}
				for _, c := range m.Estimate().Components {
					covered.Add(c.Bounded() && c.Covers(5))
				}
			}
			truth.Between(t, "coverage", covered.Value(), tc.lo, tc.hi)
		})
	}
}

func TestDriftIsNoticed(t *testing.T) {
	for _, tc := range []struct {
		name        string
		slope       float64
		least, most float64
	}{
		{"still", 0, 0, 0.02},
		{"drifting", 0.002, 0.99, 1},
	} {
		var noticed truth.Rate
		rng := truth.Rand(t)
		for range 200 {
			data := truth.Draw(1000, rng.NormFloat64)
			for i := range data {
				data[i] += tc.slope * float64(i)
			}
			noticed.Add(truth.Feed(t, build(mean.Config{}), data...).Has(estimator.Correlated))
		}
		truth.Between(t, tc.name+", noticed", noticed.Value(), tc.least, tc.most)
	}
}

func TestAScheduleStartsAtTheFirstObservation(t *testing.T) {
	m := build(mean.Config{Schedule: &sa.Schedule{Gain: 0.5}})
	if c := m.Estimate().Components[0]; c.Last != nil {
		t.Errorf("with no data the last iterate is %v; want none", *c.Last)
	}
	c := truth.Feed(t, m, 8, 0, 2).Components[0] // the iterates are 8, 4 and 3
	truth.Near(t, "the last iterate", *c.Last, 3, 0)
	truth.Near(t, "the average", *c.Value, 5, 0)
}

func TestAPoorScheduleIsReported(t *testing.T) {
	m := build(mean.Config{Schedule: &sa.Schedule{Gain: 1, Power: 1.5}})
	if len(m.Warnings()) != 1 || !m.Estimate().Has(estimator.PoorSchedule) || len(build(mean.Config{}).Warnings()) != 0 {
		t.Error("want one warning for a power of 1.5, and none by default")
	}
}

func TestConfigErrors(t *testing.T) {
	for want, config := range map[string]mean.Config{
		"width is 1025; want 1 to 1024": {Width: 1025},
		"schedule.gain is 2; want a gain and offset that make the first step at most 1": {Schedule: &sa.Schedule{Gain: 2}},
		"schedule.offset is -1; want 0 or more":                                         {Schedule: &sa.Schedule{Gain: 1, Offset: -1}},
		"averaging.burn_in is -1; want 0 or more":                                       {Averaging: sa.Averaging{BurnIn: -1}},
	} {
		_, err := mean.New(config)
		truth.Refused(t, err, want)
	}
}

func TestEveryAveragingConforms(t *testing.T) {
	truth.Slow(t)
	for _, config := range []mean.Config{
		{Width: 2, Averaging: sa.Averaging{Mode: sa.Suffix, Share: 0.25, BurnIn: 20}},
		{Averaging: sa.Averaging{Mode: sa.Exponential, Memory: 1}},
		{Schedule: &sa.Schedule{Gain: 1}, Averaging: sa.Averaging{Mode: sa.None}},
	} {
		estimatortest.Conform(t, func() estimator.Estimator { return build(config) })
	}
}

func TestObserveDoesNotAllocate(t *testing.T) {
	for _, config := range []mean.Config{{}, {Width: 3, Schedule: &sa.Schedule{Gain: 1, Power: 0.7}}} {
		truth.NoAllocations(t, truth.Observing(t, build(config)))
	}
}

func BenchmarkObserve(b *testing.B) { truth.Benchmark(b, truth.Observing(b, build(mean.Config{}))) }

func BenchmarkObserveBatch(b *testing.B) {
	truth.BenchmarkBatches(b, build(mean.Config{}), truth.Rand(b).NormFloat64)
}
