package sensor_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/sensor"
	"github.com/monro/monro/estimator/tracker"
)

// unusualAt sends the cycle with offsets, and returns after which of them the notice was up.
func (r *room) unusualAt(offsets ...float64) (up []int) {
	for i, offset := range offsets {
		if r.send(r.reading(timeOf(r.i)) + offset); r.Estimate().Has(sensor.Unusual) {
			up = append(up, i)
		}
	}
	return up
}

func TestUnusualTakesSeveralFarReadings(t *testing.T) {
	calm := make([]float64, 20)
	for name, tc := range map[string]struct {
		offsets []float64
		want    []int
	}{
		"a spike":           {[]float64{10}, nil},
		"two":               {[]float64{10, 10}, nil},
		"spikes apart":      {[]float64{10, 0, 10, 0, 10}, nil},
		"a plateau":         {[]float64{10, 10, 10, 10, 10}, []int{2, 3, 4, 5}},
		"an oscillation":    {[]float64{10, -10, 10, -10}, []int{2, 3, 4}},
		"with one near":     {[]float64{10, 10, 10, 0, -10}, []int{2, 3, 4, 5}},
		"of another order":  {[]float64{1e9, 1e9, 1e9}, []int{2, 3}},
		"within its bounds": {[]float64{1, 1, 1, 1, 1}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			if got := warmRoom(t).unusualAt(slices.Concat(tc.offsets, calm)...); !slices.Equal(got, tc.want) {
				t.Errorf("it is up after readings %v; want %v", got, tc.want)
			}
		})
	}
}

func TestANewLevelStopsBeingUnusual(t *testing.T) {
	up := warmRoom(t).unusualAt(slices.Repeat([]float64{10}, 60)...)
	if len(up) < 10 || up[0] != 2 || up[len(up)-1] > 30 {
		t.Errorf("it is up after readings %v; want from the third, for 10 to 30", up)
	}
}

func TestTheEndOfAFaultIsNotUnusual(t *testing.T) {
	up := warmRoom(t).unusualAt(slices.Concat(slices.Repeat([]float64{-30}, 30), make([]float64, 20))...)
	if len(up) == 0 || slices.Max(up) >= 30 {
		t.Errorf("it is up after readings %v; want only some of the first 30", up)
	}
}

func TestAMemoryOfFewReadingsIsNoticed(t *testing.T) {
	for memory, want := range map[time.Duration][]estimator.Code{0: {sensor.Sparse}, 30 * day: nil} {
		s, rng := truth.Must(sensor.New(sensor.Config{MemoryDuration: memory})), truth.Rand(t)
		for i := range 100 {
			observe(t, s, rng.NormFloat64(), measured(start.AddDate(0, 0, i)))
		}
		if got := codes(s.Estimate()); !slices.Equal(got, want) {
			t.Errorf("daily readings with a memory of %v have %v; want %v", memory, got, want)
		}
	}
}

func TestALoadThatIsSwitchedBecomesUsual(t *testing.T) {
	const period = 800
	for name, onFor := range map[string]int{"a kettle": 4, "a heater": period / 2} {
		s, rng := truth.Must(sensor.New(sensor.Config{})), truth.Rand(t)
		var unusual []int
		for i := range 10 * period {
			y := 100 + rng.NormFloat64()
			if i >= period && i%period < onFor {
				y += 60
			}
			if observe(t, s, y, measured(start.Add(time.Duration(i)*time.Second))); i%period == 3 && s.Estimate().Has(sensor.Unusual) {
				unusual = append(unusual, i/period)
			}
		}
		if len(unusual) == 0 || unusual[0] != 1 || slices.Max(unusual) > 4 {
			t.Errorf("%s: uses %v are unusual; want the first, and none after the fourth", name, unusual)
		}
	}
}

func TestTailProbabilityIsUniformOnHealthyReadings(t *testing.T) {
	r, rates := warmRoom(t), map[float64]*truth.Rate{0.5: {}, 0.1: {}, 0.01: {}}
	var unusual truth.Rate
	r.run(200, func(at time.Time, y float64) {
		r.onTime(at, y)
		e := r.Estimate()
		unusual.Add(e.Has(sensor.Unusual))
		for p, rate := range rates {
			rate.Add(e.Figures["tail_probability"] < p)
		}
	})
	for p, rate := range rates {
		truth.Between(t, fmt.Sprint("share under ", p), rate.Value(), p-rate.Margin(p), p+rate.Margin(p))
	}
	truth.Between(t, "unusual", unusual.Value(), 0, 0)
	r.send(r.reading(timeOf(r.i)) + 20*roomNoise)
	truth.Between(t, "that of a spike, over the least", r.Estimate().Figures["tail_probability"]*2001, 1, 1.01)
}

func TestOnlyNoticesThatCallForActionAreKept(t *testing.T) {
	var rng *rand.Rand // each case starts it afresh, since a map has no order
	wandering := truth.AR(truth.Rand(t), 0.7)
	for code, tc := range map[estimator.Code]struct {
		signal func(i int) float64
		kept   bool
	}{
		estimator.Correlated: {signal: func(int) float64 { return wandering() }},
		tracker.Skewed:       {signal: func(int) float64 { return rng.ExpFloat64() }},
		tracker.Skipped:      {signal: func(i int) float64 { return rng.NormFloat64() + 20*float64(i/2999) }},
		estimator.Stuck:      {func(i int) float64 { return 5 + rng.NormFloat64()*float64(1-i/2900) }, true},
		estimator.OutOfRange: {func(i int) float64 { return rng.NormFloat64() - 127*float64(i/2980) }, true},
	} {
		rng = truth.Rand(t)
		s, plain := truth.Must(sensor.New(sensor.Config{})), truth.Must(tracker.New(tracker.Config{}))
		for i := range 3000 {
			y := tc.signal(i)
			observe(t, s, y, measured(timeOf(i)))
			observe(t, plain, y, measured(timeOf(i)))
		}
		if e, theirs := s.Estimate(), plain.Estimate(); !theirs.Has(code) || e.Has(code) != tc.kept || e.Status != theirs.Status {
			t.Errorf("%s: a tracker has %v and the status %v, and a sensor %v and %v", code, codes(theirs), theirs.Status, codes(e), e.Status)
		}
	}
}

func TestForecastsFollowASpikeThatHasStood(t *testing.T) {
	s, rng := truth.Must(sensor.New(sensor.Config{Horizons: []time.Duration{lookahead}})), truth.Rand(t)
	for i := range 500 {
		observe(t, s, rng.NormFloat64(), measured(timeOf(i)))
	}
	observe(t, s, 30, measured(timeOf(500)))
	truth.Near(t, "next, at once", *component(t, s.Estimate(), "next").Value, 0, 1)
	e := s.EstimateAfter(estimator.Wait{Elapsed: day, Served: day})
	for _, label := range []string{"level", "next", ahead6h} {
		if c := component(t, e, label); *c.Value != 30 || !c.Covers(0) || !c.Bounded() {
			t.Errorf("after a day, %s is %v; want 30, with the old level in its interval", label, *c.Value)
		}
	}
	if want := []estimator.Code{estimator.Silent, tracker.Skipped}; !slices.Equal(codes(e), want) {
		t.Errorf("the notices are %v; want %v", codes(e), want)
	}
}

func TestHeldValuesThatNeverStoodAreUnreliable(t *testing.T) {
	s := truth.Must(sensor.New(sensor.Config{Held: true}))
	e := truth.Feed(t, s, truth.Draw(100, truth.Rand(t).NormFloat64)...)
	if e.Status != estimator.Unreliable || !slices.Equal(codes(e), []estimator.Code{estimator.OutOfOrder}) {
		t.Errorf("the status is %v, with %v", e.Status, e.Notices)
	}
}
