package sensor_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/sensor"
	"github.com/monro/monro/estimator/tracker"
)

func TestACycleIsLearntHoweverReadingsAreDelivered(t *testing.T) {
	for name, deliver := range map[string]func(r *room, at time.Time, y float64){
		"on time": (*room).onTime,
		"twice":   func(r *room, at time.Time, y float64) { r.onTime(at, y); r.onTime(at, y) },
		"two at each time": func(r *room, at time.Time, y float64) {
			r.onTime(at, r.reading(at))
			r.onTime(at, y)
		},
		"with stragglers": func(r *room, at time.Time, y float64) {
			if r.onTime(at, y); r.i%5 == 4 {
				r.onTime(at.Add(-lookahead), r.reading(at.Add(-lookahead)))
			}
		},
		"with a jitter of minutes": func(r *room, at time.Time, _ float64) {
			at = at.Add(time.Duration(r.noise.Int64N(int64(10*time.Minute))) - 5*time.Minute)
			r.onTime(at, r.reading(at))
		},
		"before 1970":     func(r *room, at time.Time, y float64) { r.onTime(at.AddDate(-70, 0, 0), y) },
		"by arrival only": func(r *room, at time.Time, y float64) { observe(r.t, r, y, estimator.Time{UnixNano: at.UnixNano()}) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRoom(t)
			each := func(at time.Time, y float64) { deliver(r, at, y) }
			r.run(14, each)
			r.wantForecasts(7, each)
			wantHealthy(t, r.Estimate())
		})
	}
}

func TestOneWildTimeCostsNeitherCyclesNorQuantiles(t *testing.T) {
	for name, wild := range map[string]int64{
		"1970": 0, "tomorrow": start.Add(21*day + 20*time.Hour).UnixNano(), "in 40 years": start.AddDate(40, 0, 0).UnixNano(), "the first of all": math.MinInt64, "the last of all": math.MaxInt64,
	} {
		t.Run(name, func(t *testing.T) {
			r := warmRoom(t)
			before := r.Estimate().Figures["effective_count"]
			observe(t, r, r.reading(timeOf(r.i)), estimator.Time{UnixNano: wild, Measured: true})
			for range 9 { // the tracker takes that many to set its clock back
				r.send(r.reading(timeOf(r.i)))
			}
			truth.Between(t, "effective count, over that before", r.Estimate().Figures["effective_count"]/before, 0.9, 1.1)
			r.wantForecasts(3, r.onTime)
			wantHealthy(t, r.Estimate())
		})
	}
}

func TestAClockThatStartsUnsetIsForgotten(t *testing.T) {
	r := newRoom(t)
	r.run(1, func(at time.Time, y float64) { r.onTime(time.Unix(0, 0).Add(at.Sub(start)), y) })
	r.run(14, r.onTime)
	r.wantForecasts(3, r.onTime)
}

func TestCyclesOutlastAnOutage(t *testing.T) {
	for _, outage := range []time.Duration{5 * time.Hour, 37 * time.Hour, 100*day + 7*time.Hour} {
		t.Run(outage.String(), func(t *testing.T) {
			r := warmRoom(t)
			r.i += int(outage / spacing)
			if up := r.unusualAt(0, 0, 0, 0, 0); up != nil {
				t.Errorf("readings %v after it are unusual", up)
			}
			r.wantForecasts(3, r.onTime)
		})
	}
}

// Either the cycle moves an hour against UTC, or local timestamps do against the cycle.
func TestAChangeOfTheClocksIsFollowed(t *testing.T) {
	for _, shift := range []time.Duration{time.Hour, -time.Hour} {
		t.Run(shift.String(), func(t *testing.T) {
			r := warmRoom(t)
			shifted := func(at time.Time, y float64) { r.onTime(at.Add(shift), y) }
			// A forecast that is an hour out is this far from the cycle.
			anHourOut := 5 * math.Sqrt2 * math.Sin(math.Pi/24)
			distance, _ := r.run(2, shifted)
			truth.Between(t, "distance in the first two days, over an hour's worth", distance/anHourOut, 0, 1.2)
			r.run(5, shifted)
			r.wantForecasts(7, shifted)
			wantHealthy(t, r.Estimate())
		})
	}
}

func TestLastIsTheNewestReading(t *testing.T) {
	r := warmRoom(t)
	r.send(21)
	before := r.Estimate()
	r.onTime(start, 99)
	after := r.Estimate()
	if after.Count != before.Count+1 || after.Figures["last"] != 21 || after.Figures["tail_probability"] != before.Figures["tail_probability"] {
		t.Errorf("a late reading leaves the count at %d, and the figures %v; before it they were %d and %v", after.Count, after.Figures, before.Count, before.Figures)
	}
}

func TestWithoutTimesMomentumIsStillLearnt(t *testing.T) {
	s, plain := truth.Must(sensor.New(sensor.Config{})), truth.Must(tracker.New(tracker.Config{}))
	rng, x, before := truth.Rand(t), 0.0, 0.0
	var ours, theirs score
	for i := range 4000 {
		x, before = 1.2*x-0.8*before+rng.NormFloat64(), x
		if i >= 1000 {
			ours.add(component(t, s.Estimate(), "next"), x)
			theirs.add(component(t, plain.Estimate(), "next"), x)
		}
		if err := s.Add(x); err != nil {
			t.Fatal(err)
		}
		observe(t, plain, x, estimator.Time{})
	}
	truth.Between(t, "error, where the least possible is 1", ours.meanSquare(), 0.9, 1.15)
	truth.Between(t, "the tracker's", theirs.meanSquare(), 2, math.Inf(1))
}

func TestAHorizonSaysWhyItHasNoInterval(t *testing.T) {
	for _, tc := range []struct {
		horizon time.Duration
		at      func(i int) estimator.Time
		want    string
	}{
		{day, func(i int) estimator.Time { return measured(timeOf(i)) }, "ahead_86400s. A forecast gets one after about five times its horizon, in which it is checked against the readings. Keep observing."},
		{time.Minute, func(i int) estimator.Time { return measured(timeOf(i)) }, "They come about every 30m0s, too seldom"},
		{day, func(int) estimator.Time { return estimator.Time{} }, "send each with its time"},
		{day, func(int) estimator.Time { return estimator.Time{UnixNano: start.UnixNano()} }, "send each with its time"},
	} {
		s, rng := truth.Must(sensor.New(sensor.Config{Horizons: []time.Duration{tc.horizon}})), truth.Rand(t)
		for i := range 4 * perDay {
			observe(t, s, rng.NormFloat64(), tc.at(i))
		}
		e := s.Estimate()
		ahead := e.Components[len(e.Components)-1]
		if e.Status != estimator.Ready || ahead.Value == nil || ahead.Lower != nil || ahead.Upper != nil ||
			len(e.Notices) != 1 || e.Notices[0].Code != tracker.WarmingUp || !strings.Contains(e.Notices[0].Message, tc.want) {
			t.Errorf("the status is %v, the forecast %+v, and the notices %v; want ready, a value alone, and %q", e.Status, ahead, e.Notices, tc.want)
		}
	}
}
