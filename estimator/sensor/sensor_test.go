package sensor_test

import (
	"bytes"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/readings"
	"github.com/monro/monro/estimator/sensor"
	"github.com/monro/monro/estimator/tracker"
	"github.com/monro/monro/internal/testing/estimatortest"
)

func TestComponentsKeepTheirOrder(t *testing.T) {
	for _, tc := range []struct {
		config sensor.Config
		want   []string
	}{
		{sensor.Config{}, []string{"level", "trend", "next", "0.01", "0.5", "0.99"}},
		{sensor.Config{Probabilities: []float64{0.9, 0.1}, Horizons: []time.Duration{day, time.Second / 2}}, []string{"level", "trend", "next", "0.9", "0.1", "ahead_86400s", "ahead_0.5s"}},
		{sensor.Config{Wrap: 360, Horizons: []time.Duration{time.Hour}}, []string{"level", "trend", "next", "ahead_3600s"}},
	} {
		s := truth.Must(sensor.New(tc.config))
		for _, e := range []estimator.Estimate{s.Estimate(), truth.Feed(t, s, 1, 2, 3)} {
			var got []string
			for _, c := range e.Components {
				got = append(got, c.Label)
			}
			if !slices.Equal(got, tc.want) {
				t.Errorf("the components are %v; want %v", got, tc.want)
			}
		}
	}
}

func TestBadConfigurationsNameTheCause(t *testing.T) {
	for want, config := range map[string]sensor.Config{
		"horizons is 9 long; want at most 8":                                                {Horizons: make([]time.Duration, 9)},
		"horizons[1] is 0s; want a time above 0 and at most 366 days, such as 3600s":        {Horizons: []time.Duration{day, 0}},
		"horizons[0] is 8808h0m0s; want a time above 0 and at most 366 days, such as 3600s": {Horizons: []time.Duration{367 * day}},
		"horizons[1] is 24h0m0s; want each horizon once":                                    {Horizons: []time.Duration{day, day}},
		"probabilities[0] is 99; want a value between 0 and 1, such as 0.99":                {Probabilities: []float64{99}},
		"memory_duration is -1s; want a time above 0, such as 300s":                         {MemoryDuration: -time.Second},

		"probabilities is set; want it only without readings.wrap, since angles have no quantiles":  {Wrap: 360, Probabilities: []float64{0.5}},
		"memory_duration is 1s; want it only without readings.wrap, since angles have no quantiles": {Wrap: 360, MemoryDuration: time.Second},
	} {
		_, err := sensor.New(config)
		truth.Refused(t, err, want)
	}
}

func TestLevelAndTrendAreTheTrackers(t *testing.T) {
	r, plain := newRoom(t), truth.Must(tracker.New(tracker.Config{}))
	r.run(10, func(at time.Time, y float64) {
		r.onTime(at, y)
		observe(t, plain, y, measured(at))
		if got, want := r.Estimate().Components[:2], plain.Estimate().Components[:2]; !reflect.DeepEqual(got, want) {
			t.Fatalf("at %v the level is %v; want %v", at, *got[0].Value, *want[0].Value)
		}
	})
}

// The conformance suite's readings span an hour, and so reach no cycle.
func TestASavedStateHasTheSameFutureOverWeeks(t *testing.T) {
	config := sensor.Config{Horizons: []time.Duration{lookahead, day}}
	kept, restored, r := truth.Must(sensor.New(config)), truth.Must(sensor.New(config)), newRoom(t)
	for i := range 30 * perDay {
		at, y := timeOf(i), r.reading(timeOf(i))
		switch {
		case i%401 == 400:
			at = at.AddDate(1, 0, 0)
		case i >= 1000 && i < 1005:
			y = 1e9
		case i >= 700 && i < 730:
			continue
		}
		observe(t, kept, y, measured(at))
		observe(t, restored, y, measured(at))
		state := truth.Must(restored.AppendBinary(nil))
		restored = truth.Must(sensor.New(config))
		if err := restored.UnmarshalBinary(state); err != nil {
			t.Fatal(err)
		}
		if !bytes.Equal(state, truth.Must(kept.AppendBinary(nil))) || !reflect.DeepEqual(restored.Estimate(), kept.Estimate()) {
			t.Fatalf("the two differ after %d readings", i+1)
		}
	}
}

func TestAStateWithNoHorizonsTakesAtMost16KB(t *testing.T) {
	for _, config := range []sensor.Config{{}, {Held: true}} {
		s, r := truth.Must(readings.Screen(truth.Must(sensor.New(config)), readings.Config{Missing: []float64{-127}})), newRoom(t)
		for i := range 21 * perDay {
			observe(t, s, r.reading(timeOf(i)), measured(timeOf(i)))
		}
		truth.Between(t, "bytes held", float64(estimatortest.Held(s)), 0, float64(s.Size()))
		truth.Between(t, "bytes reckoned", float64(s.Size()), 0, 16<<10)
		t.Logf("bytes saved: %d", len(truth.Must(s.AppendBinary(nil))))
	}
}

// observing returns a function that gives a sensor one more reading of a daily cycle, a minute later.
func observing(t testing.TB, horizons ...time.Duration) func() {
	s, rng := truth.Must(sensor.New(sensor.Config{Horizons: horizons})), truth.Rand(t)
	values := make([]float64, 45*24*60)
	for i := range values {
		values[i] = cycle(start.Add(time.Duration(i)*time.Minute)) + rng.NormFloat64()
	}
	i := 0
	return func() {
		if err := s.Observe(values[i%len(values):][:1], estimator.Time{UnixNano: int64(i) * int64(time.Minute), Measured: true}); err != nil {
			t.Fatal(err)
		}
		i++
	}
}

func TestAReadingAllocatesNothing(t *testing.T) { truth.NoAllocations(t, observing(t, time.Hour)) }

func BenchmarkObserve(b *testing.B) {
	b.Run("default", func(b *testing.B) { truth.Benchmark(b, observing(b)) })
	b.Run("12 readings ahead", func(b *testing.B) { truth.Benchmark(b, observing(b, 12*time.Minute)) })
	b.Run("a day ahead", func(b *testing.B) { truth.Benchmark(b, observing(b, day)) })
	b.Run("a tracker alone", func(b *testing.B) {
		truth.Benchmark(b, truth.Observing(b, truth.Must(tracker.New(tracker.Config{}))))
	})
}
