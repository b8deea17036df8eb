package sensor_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/sensor"
)

func TestUnitsDoNotMatter(t *testing.T) {
	forecasts := func(offset, unit float64) (values [3]float64) {
		r := newRoom(t)
		for i := range 21 * perDay {
			r.send(offset + unit*r.reading(timeOf(i)))
		}
		e := r.Estimate()
		ahead := component(t, e, ahead6h)
		for i, v := range [...]float64{*component(t, e, "next").Value, *ahead.Value, *ahead.Upper} {
			values[i] = (v - offset) / unit
		}
		return values
	}
	want := forecasts(0, 1)
	for _, tc := range [][2]float64{{0, 1e98}, {0, 1e-100}, {1e9, 1e-2}, {-1e3, 1}} {
		for i, got := range forecasts(tc[0], tc[1]) {
			truth.Near(t, "a forecast in other units", got, want[i], 1e-2)
		}
	}
}

func TestWildValuesDoNotCostTheCycles(t *testing.T) {
	for name, wild := range map[string][]float64{
		"an overflow":             {4.29e9},
		"the largest of all":      {1e100, -1e100},
		"a run of overflows":      {4.29e9, 4.29e9, 4.29e9, 4.29e9, 4.29e9, 4.29e9},
		"six hours of error code": slices.Repeat([]float64{-127}, 12),
	} {
		t.Run(name, func(t *testing.T) {
			r := warmRoom(t)
			for _, y := range wild {
				r.send(y)
			}
			r.run(1, r.onTime)
			distance, bounded := r.run(14, r.onTime)
			truth.Between(t, "RMS distance of the forecast from the cycle", distance, 0, roomNoise)
			truth.Between(t, "share with an interval", bounded, 1, 1)
		})
	}
}

func TestAWildStartIsForgotten(t *testing.T) {
	for _, at := range []int{0, 3, 15, 19, 22, 40} {
		r := newRoom(t)
		r.run(14, func(when time.Time, y float64) {
			if r.i == at {
				y = 1e30
			}
			r.onTime(when, y)
		})
		r.wantForecasts(3, r.onTime)
	}
}

// follow scores the forecast six hours ahead of a half-hourly signal, and the level as such a forecast, in its second four weeks.
func follow(t *testing.T, config sensor.Config, signal func(i int) float64) (ahead, level score) {
	const n, steps = 56 * perDay, int(lookahead / spacing)
	config.Horizons = []time.Duration{lookahead}
	s, values := truth.Must(sensor.New(config)), make([]float64, n+steps)
	for i := range values {
		values[i] = signal(i)
	}
	for i, y := range values[:n] {
		if observe(t, s, y, measured(timeOf(i))); i >= n/2 {
			e := s.Estimate()
			ahead.add(component(t, e, ahead6h), values[i+steps])
			level.add(component(t, e, "level"), values[i+steps])
		}
	}
	return ahead, level
}

func TestSignalsWithLittleNoiseAreLearnt(t *testing.T) {
	var rng *rand.Rand // each case has its own, since a map has no order
	for name, signal := range map[string]func(i int) float64{
		"a counter":       func(i int) float64 { return 1e6 + 3*float64(i) + 1e-3*rng.NormFloat64() },
		"an exact cycle":  func(i int) float64 { return cycle(timeOf(i)) },
		"a timed heater":  func(i int) float64 { return 0.5 + 0.01*rng.NormFloat64() + 2000*float64(i%perDay/(perDay/2)) },
		"a working week":  func(i int) float64 { return rng.NormFloat64() + 50*float64(i%perDay/(perDay/2)*(1-i/perDay%7/5)) },
		"the sun's power": func(i int) float64 { return max(cycle(timeOf(i))-20, 0) * (1 + 0.05*rng.NormFloat64()) },
	} {
		t.Run(name, func(t *testing.T) {
			rng = truth.Rand(t)
			ahead, level := follow(t, sensor.Config{}, signal)
			truth.Between(t, "error over the level's", ahead.meanSquare()/level.meanSquare(), 0, 0.05)
			truth.Between(t, "share with an interval", ahead.bounded/ahead.pairs, 1, 1)
			truth.Between(t, "coverage", ahead.coverage(), 0.9, 1)
		})
	}
}

func TestForecastsOfWhatIsNeverNegativeAreNot(t *testing.T) {
	r := newRoom(t)
	r.run(10, func(at time.Time, y float64) {
		r.onTime(at, max(y-20, 0))
		for _, c := range r.Estimate().Components {
			if c.Label != "trend" && (*c.Value < 0 || c.Lower != nil && *c.Lower < 0) {
				t.Fatalf("at %v, %s is %v, from %v", at, c.Label, *c.Value, *c.Lower)
			}
		}
	})
}

func TestAnAngleIsForecastAcrossNorth(t *testing.T) {
	s, rng := truth.Must(sensor.New(sensor.Config{Wrap: 360, Horizons: []time.Duration{lookahead}})), truth.Rand(t)
	direction := func(at time.Time) float64 { return 8 * (cycle(at) - 20) }
	squares := 0.0
	for i := range 21 * perDay {
		if observe(t, s, math.Mod(360+direction(timeOf(i))+3*rng.NormFloat64(), 360), measured(timeOf(i))); i < 20*perDay {
			continue
		}
		ahead := *component(t, s.Estimate(), ahead6h).Value
		if squares += math.Pow(math.Remainder(ahead-direction(timeOf(i).Add(lookahead)), 360), 2); ahead < 0 || ahead >= 360 {
			t.Fatalf("the forecast is %v", ahead)
		}
	}
	truth.Between(t, "RMS distance in degrees, where the noise is 3", math.Sqrt(squares/float64(perDay)), 0, 3)
}

func TestAHeldValueIsForecastByWhatStands(t *testing.T) {
	// It is on for an hour in every six, so two hours after either report it is off. The next report says otherwise.
	s := truth.Must(sensor.New(sensor.Config{Held: true, Probabilities: []float64{0.75}, Horizons: []time.Duration{2 * time.Hour}}))
	for i := range 200 {
		on := start.Add(time.Duration(i) * lookahead)
		observe(t, s, 2000, measured(on))
		observe(t, s, 0, measured(on.Add(time.Hour)))
	}
	observe(t, s, 2000, measured(start.Add(200*lookahead)))
	e := s.Estimate()
	truth.Near(t, "the level", *component(t, e, "level").Value, 2000, 0)
	truth.Near(t, "the forecast", *component(t, e, "ahead_7200s").Value, 0, 50)
	truth.Near(t, "the upper quartile", *component(t, e, "0.75").Value, 0, 0)
	wantHealthy(t, e)
}

func TestTheMedianDoesNotSwingWithTheDay(t *testing.T) {
	s, rng, worst := truth.Must(sensor.New(sensor.Config{})), truth.Rand(t), 0.0
	for at := start; at.Before(start.Add(5 * day)); at = at.Add(5 * time.Minute) {
		if observe(t, s, cycle(at)+0.3*rng.NormFloat64(), measured(at)); at.After(start.Add(3 * day)) {
			worst = max(worst, math.Abs(*component(t, s.Estimate(), "0.5").Value-20))
		}
	}
	truth.Between(t, "worst distance from 20", worst, 0, 0.5)
	e := s.Estimate()
	if median, top := component(t, e, "0.5"), component(t, e, "0.99"); !median.Bounded() || !median.Covers(20) || top.Upper != nil {
		t.Errorf("the median is %+v, and the 99th percentile %+v; want only the latter open, since 288 readings cannot bound it", median, top)
	}
}

func TestQuantilesForgetWithinTwoMemories(t *testing.T) {
	s := truth.Must(sensor.New(sensor.Config{Probabilities: []float64{0.999}, MemoryDuration: time.Hour}))
	rng := truth.Rand(t)
	for minute := range 301 {
		y := rng.Float64()
		if minute >= 150 && minute < 180 && minute%3 == 0 {
			y += 100
		}
		observe(t, s, y, measured(start.Add(time.Duration(minute)*time.Minute)))
		if top := *component(t, s.Estimate(), "0.999").Value; minute == 200 && top < 100 || minute == 300 && top > 1 {
			t.Errorf("after %d minutes the quantile is %v", minute, top)
		}
	}
}

// nextDays scores the forecasts six hours ahead, and the level as such, over some days of another signal.
func (r *room) nextDays(days int, signal func(at time.Time) float64) (ahead, level score) {
	for range days * perDay {
		at := timeOf(r.i)
		r.send(signal(at) + roomNoise*r.noise.NormFloat64())
		e, later := r.Estimate(), signal(at.Add(lookahead))+roomNoise*r.noise.NormFloat64()
		ahead.add(component(r.t, e, ahead6h), later)
		level.add(component(r.t, e, "level"), later)
	}
	return ahead, level
}

func TestForecastsDoNotGoBackToALevelThatHasBeenLeft(t *testing.T) {
	for name, tc := range map[string]struct {
		signal func(at time.Time) float64
		// later bounds the error over the level's, from the third day.
		later float64
	}{
		"a step":       {func(at time.Time) float64 { return cycle(at) + 15 }, 0.05},
		"switched off": {func(time.Time) float64 { return 0 }, 3},
	} {
		t.Run(name, func(t *testing.T) {
			r := warmRoom(t)
			for range 2 { // the tracker takes the first for a spike
				r.send(tc.signal(timeOf(r.i)))
			}
			ahead, level := r.nextDays(1, tc.signal)
			truth.Between(t, "error over the level's on the first day", ahead.meanSquare()/level.meanSquare(), 0, 3)
			truth.Between(t, "coverage", ahead.coverage(), 0.9, 1)
			r.nextDays(1, tc.signal)
			ahead, level = r.nextDays(14, tc.signal)
			truth.Between(t, "error over the level's later", ahead.meanSquare()/level.meanSquare(), 0, tc.later)
		})
	}
}

// A curve that kept a cliff would bring it back every day or week.
func TestAMetersOutageOrResetDoesNotComeBack(t *testing.T) {
	for name, tc := range map[string]struct {
		outage time.Duration
		reset  bool
	}{"seven hours": {outage: 7 * time.Hour}, "three days": {outage: 80 * time.Hour}, "a reset": {reset: true}} {
		t.Run(name, func(t *testing.T) {
			r, base := newRoom(t), 0.0
			meter := func(at time.Time) float64 { return base + 10*float64(at.Sub(start)/spacing) }
			r.nextDays(30, meter)
			if r.i += int(tc.outage / spacing); tc.reset {
				base = -meter(timeOf(r.i))
			}
			r.nextDays(4, meter)
			ahead, level := r.nextDays(14, meter)
			truth.Between(t, "error over the level's", ahead.meanSquare()/level.meanSquare(), 0, 0.01)
		})
	}
}

func TestAHeldValueMayStandForDays(t *testing.T) {
	s, at := truth.Must(sensor.New(sensor.Config{Held: true, Horizons: []time.Duration{time.Hour}})), start
	// Each evening it is switched ten times. It then stays off for days.
	for evening := range 40 {
		for i := range 10 {
			observe(t, s, float64(1-i%2), measured(at))
			at = at.Add(10 * time.Second)
		}
		at = at.Add(time.Duration(2+evening%3) * day)
	}
	observe(t, s, 1, measured(at))
	e := s.Estimate()
	truth.Near(t, "the median", *component(t, e, "0.5").Value, 0, 0)
	truth.Near(t, "the forecast, where the level is 1", *component(t, e, "ahead_3600s").Value, 0, 0.3)
}
