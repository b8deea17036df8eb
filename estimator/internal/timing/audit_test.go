package timing_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/internal/testing/datasets"
)

// A watch counts the readings after which the notice is up, and notes the first.
type watch struct {
	audit            timing.Audit
	count, up, first int
}

func (w *watch) observe(y, seconds float64) {
	var e estimator.Estimate
	w.audit.Observe(y, estimator.Time{UnixNano: int64(seconds * 1e9)})
	w.count++
	if w.audit.ReportOnChange(&e); e.Has(estimator.OnChange) {
		if w.up++; w.first == 0 {
			w.first = w.count
		}
	}
}

func TestLoadsThatReportOnChangeAreNoticed(t *testing.T) {
	var plain, wobbling watch
	rng := truth.Rand(t)
	for cycle := range 80 {
		start := 10800 * float64(cycle)
		plain.observe(2000, start)
		plain.observe(0, start+900)
		for i := range 90 {
			wobbling.observe(math.Round(2000+20*rng.NormFloat64()), start+10*float64(i))
		}
		wobbling.observe(0, start+900)
	}
	for name, c := range map[string]struct {
		watch
		cycle int
	}{"plain": {plain, 2}, "wobbling": {wobbling, 91}} {
		truth.Between(t, name+": the cycles before the notice", float64(c.first)/float64(c.cycle), 1, 20)
		truth.Near(t, name+": the readings with the notice", float64(c.up), float64(c.count-c.first+1), 0)
	}
}

func TestRealSensorsAreNoticedOnlyBehindADeadband(t *testing.T) {
	rng := truth.Rand(t)
	for _, name := range datasets.Sensors {
		times, values := datasets.Sensor(t, name)
		var polled, thinned, banded watch
		var change, sent float64
		for i := range values[1:] {
			change += math.Abs(values[i+1]-values[i]) / float64(len(values))
		}
		for i, y := range values {
			polled.observe(y, times[i].Seconds())
			if rng.IntN(3) == 0 {
				thinned.observe(y, times[i].Seconds())
			}
			if math.Abs(y-sent) >= 3*change {
				banded.observe(y, times[i].Seconds())
				sent = y
			}
		}
		truth.Near(t, name+": notices when polled, with or without losses", float64(polled.up+thinned.up), 0, 0)
		truth.Between(t, name+": the reports behind a deadband before the notice", float64(banded.first), 1, 200)
	}
}

func TestUnevenlyTimedEventsAreNotNoticed(t *testing.T) {
	rng := truth.Rand(t)
	gaps := []func() float64{rng.ExpFloat64, func() float64 { return math.Exp(2 * rng.NormFloat64()) }}
	for name, draw := range map[string]func(*rand.Rand) float64{
		"latencies":    func(rng *rand.Rand) float64 { return math.Exp(1.5 * rng.NormFloat64()) },
		"whole counts": func(rng *rand.Rand) float64 { return math.Floor(3 * rng.ExpFloat64()) },
		"rare events":  func(rng *rand.Rand) float64 { return math.Floor(rng.Float64() + 0.05) },
	} {
		var noticed truth.Rate
		for run := range 200 {
			w, now := watch{}, 0.0
			for range 2000 {
				now += gaps[run%2]()
				w.observe(draw(rng), now)
			}
			noticed.Add(w.up > 0)
		}
		truth.Between(t, name+": the runs with a notice", noticed.Value(), 0, 0.01)
	}
}

func TestTimesInACoarserUnitAreNoticed(t *testing.T) {
	const today = 1_790_000_000
	for _, c := range []struct {
		first, gap int64
		unit       string
	}{
		{today, 60, "seconds"}, {today * 1e3, 60e3, "milliseconds"}, {today * 1e6, 60e6, "microseconds"},
		{today * 1e9, 60e9, ""}, {0, int64(time.Second), ""}, {0, 1e7, ""}, {2e9, 1e6, ""}, {today, 0, ""},
	} {
		var (
			audit timing.Audit
			e     estimator.Estimate
		)
		for i := range int64(200) {
			audit.Observe(1, estimator.Time{UnixNano: c.first + i*c.gap})
		}
		audit.ReportUnit(&e)
		if e.Has(estimator.TimeUnit) != (c.unit != "") || c.unit != "" && !strings.Contains(e.Notices[0].Message, "Unix "+c.unit) {
			t.Errorf("times from %d, %d apart, give %v; want the unit %q", c.first, c.gap, e.Notices, c.unit)
		}
	}
}
