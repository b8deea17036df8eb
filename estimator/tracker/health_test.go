package tracker_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/tracker"
	"github.com/monro/monro/internal/testing/datasets"
)

// epoch is 2026-09-21T14:13:20Z.
const epoch = 1_790_000_000 * time.Second

func expectNotice(t *testing.T, what string, e estimator.Estimate, code estimator.Code, want bool) {
	t.Helper()
	if e.Has(code) != want {
		t.Errorf("%s: whether %s is up is not %v; the notices are %v", what, code, want, e.Notices)
	}
}

func expectMessage(t *testing.T, e estimator.Estimate, code estimator.Code, want string) {
	t.Helper()
	if !slices.ContainsFunc(e.Notices, func(n estimator.Notice) bool { return n.Code == code && strings.Contains(n.Message, want) }) {
		t.Errorf("no notice %s says %q; there are %v", code, want, e.Notices)
	}
}

// A sender feeds a tracker live, a spacing apart.
type sender struct {
	*tracker.Tracker
	t            *testing.T
	now, spacing time.Duration
}

func newSender(t *testing.T, config tracker.Config, spacing time.Duration) *sender {
	return &sender{truth.Must(tracker.New(config)), t, epoch, spacing}
}

func (s *sender) send(readings ...float64) estimator.Estimate {
	for _, y := range readings {
		observe(s.t, s.Tracker, estimator.Time{UnixNano: int64(s.now), Measured: true, Arrival: int64(s.now)}, y)
		s.now += s.spacing
	}
	return s.Estimate()
}

// pause returns the estimate at the end of a wait.
func (s *sender) pause(wait time.Duration) estimator.Estimate {
	s.now += wait - s.spacing
	return s.EstimateAfter(estimator.Wait{Elapsed: wait, Served: wait})
}

// room is a thermometer that reads hundredths of a degree.
func room(rng *rand.Rand, n int) []float64 {
	return truth.Draw(n, func() float64 { return math.Round(2100+10*rng.NormFloat64()) / 100 })
}

func TestHealthyRealSensorsRaiseNothing(t *testing.T) {
	truth.Slow(t)
	for _, name := range datasets.Sensors {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			times, readings := datasets.Sensor(t, name)
			tr, up := selfTuning(), map[estimator.Code]float64{}
			for i, y := range readings {
				observeAt(t, tr, times[i], y)
				for _, notice := range tr.Estimate().Notices {
					up[notice.Code] += 1 / float64(len(readings))
				}
			}
			for _, code := range []estimator.Code{estimator.OnChange, estimator.OutOfOrder, estimator.TimeUnit, estimator.Angular} {
				truth.Near(t, string(code), up[code], 0, 0)
			}
			if name == datasets.FaultySensor {
				truth.Between(t, "stuck", up[estimator.Stuck], 0.001, 1)
				truth.Between(t, "erratic", up[estimator.Erratic], 0.001, 1)
				return
			}
			for _, code := range []estimator.Code{estimator.Stuck, estimator.OutOfRange, estimator.Erratic} {
				truth.Between(t, string(code), up[code], 0, 0.002)
			}
		})
	}
}

// A fault spoils the i-th reading after its start. The series has that range, and that RMS change.
type fault struct {
	name   string
	code   estimator.Code
	within int
	spoil  func(rng *rand.Rand, healthy []float64, i int, s scales) float64
}

type scales struct{ low, width, change float64 }

var faults = []fault{
	{"a freeze", estimator.Stuck, 2000, func(_ *rand.Rand, healthy []float64, _ int, _ scales) float64 { return healthy[0] }},
	{"a code three ranges away", estimator.OutOfRange, 10, func(_ *rand.Rand, _ []float64, _ int, s scales) float64 { return s.low - 3*s.width }},
	{"30 times the noise", estimator.Erratic, 200, func(rng *rand.Rand, healthy []float64, i int, s scales) float64 {
		return healthy[i] + 30*s.change/math.Sqrt2*rng.NormFloat64()
	}},
	{"every third reading wild", estimator.Erratic, 200, func(rng *rand.Rand, healthy []float64, i int, s scales) float64 {
		if i%3 == 0 {
			return healthy[i] + math.Copysign(s.width*(1+rng.Float64()), rng.NormFloat64())
		}
		return healthy[i]
	}},
}

// plant returns how many spoilt readings it takes for a copy of a tracker to raise the notice, or 0 if it does not.
func (f fault) plant(t *testing.T, rng *rand.Rand, state []byte, times []time.Duration, healthy []float64, s scales) int {
	tr := selfTuning()
	if err := tr.UnmarshalBinary(state); err != nil {
		t.Fatal(err)
	}
	for i := range f.within {
		if observeAt(t, tr, times[i], f.spoil(rng, healthy, i, s)); tr.Estimate().Has(f.code) {
			return i + 1
		}
	}
	return 0
}

func TestFaultsPlantedInRealSeriesAreFound(t *testing.T) {
	truth.Slow(t)
	const runs, first, room = 20, 1000, 2000
	rng, found, delays := truth.Rand(t), make([]truth.Rate, len(faults)), make([][]int, len(faults))
	for _, name := range datasets.Sensors {
		times, readings := datasets.Sensor(t, name)
		n, tr, fed := len(readings), selfTuning(), 0
		s := scales{floats.Min(readings), floats.Max(readings) - floats.Min(readings), floats.Distance(readings[1:], readings[:n-1], 2) / math.Sqrt(float64(n))}
		for run, stretch := 0, (n-first-room)/runs; run < runs; run++ {
			for start := first + run*stretch + rng.IntN(stretch); fed < start; fed++ {
				observeAt(t, tr, times[fed], readings[fed])
			}
			for k, f := range faults {
				delay := f.plant(t, rng, truth.Must(tr.AppendBinary(nil)), times[fed:], readings[fed:], s)
				if found[k].Add(delay > 0); delay > 0 {
					delays[k] = append(delays[k], delay)
				} else {
					t.Logf("%s is missed at reading %d of %s, which is %v", f.name, fed, name, readings[fed])
				}
			}
		}
	}
	for k, f := range faults {
		slices.Sort(delays[k])
		truth.Between(t, fmt.Sprintf("%s, with a median delay of %d", f.name, delays[k][len(delays[k])/2]), found[k].Value(), 0.95, 1)
	}
}

func TestAFreezeIsUnreliableAndNeverBecomesNormal(t *testing.T) {
	rng, s := truth.Rand(t), newSender(t, tracker.Config{}, time.Minute)
	for i := range 8 {
		expectNotice(t, "while healthy", s.send(room(rng, 1000)...), estimator.Stuck, false)
		began, value := time.Unix(0, int64(s.now)).UTC(), 20.965+float64(i)/100
		e := s.send(slices.Repeat([]float64{value}, 40)...)
		expectMessage(t, e, estimator.Stuck, fmt.Sprintf("exactly %.10g for 40 readings, since %s", value, began.Format(time.RFC3339)))
		if e.Status != estimator.Unreliable {
			t.Errorf("freeze %d leaves the status %v", i, e.Status)
		}
		s.send(append(slices.Repeat([]float64{value}, 500), 21.2)...)
	}
}

func TestACodeStaysOutOfRangeButALiveLevelBecomesUsual(t *testing.T) {
	rng, s := truth.Rand(t), newSender(t, tracker.Config{}, time.Minute)
	for range 5 {
		expectNotice(t, "while healthy", s.send(room(rng, 1000)...), estimator.OutOfRange, false)
		e := s.send(85, 85, 85, 85)
		expectMessage(t, e, estimator.OutOfRange, "near 85 ")
		if e.Status != estimator.Ready {
			t.Errorf("the status is %v", e.Status)
		}
		e = s.send(slices.Repeat([]float64{85}, 1000)...)
		expectNotice(t, "after long", e, estimator.OutOfRange, true)
		expectNotice(t, "after long", e, estimator.Stuck, true)
	}
	s.send(room(rng, 100)...)
	expectNotice(t, "at a new level", s.send(around(t, 60, 20)...), estimator.OutOfRange, true)
	expectNotice(t, "long at a new level", s.send(around(t, 60, 600)...), estimator.OutOfRange, false)
}

func TestAFirstSwitchOnFromZeroIsSoonUsual(t *testing.T) {
	rng, s := truth.Rand(t), newSender(t, tracker.Config{}, time.Minute)
	s.send(truth.Draw(1000, func() float64 { return float64(rng.IntN(2)) })...)
	expectNotice(t, "at a constant", s.send(900, 900, 900, 900), estimator.OutOfRange, true)
	expectNotice(t, "once it varies", s.send(around(t, 900, 20)...), estimator.OutOfRange, false)
}

func TestErraticComesAndGoes(t *testing.T) {
	rng, s := truth.Rand(t), newSender(t, tracker.Config{}, time.Minute)
	s.send(room(rng, 1000)...)
	expectMessage(t, s.send(truth.Draw(60, func() float64 { return 21 + 3*rng.NormFloat64() })...), estimator.Erratic, "since 2026-09-22T06:5")
	expectNotice(t, "once it is calm", s.send(room(rng, 70)...), estimator.Erratic, false)
}

func TestSilence(t *testing.T) {
	rng := truth.Rand(t)
	for spacing, patience := range map[time.Duration]time.Duration{time.Minute: 4 * time.Minute, time.Millisecond: 10 * time.Second} {
		s := newSender(t, tracker.Config{}, spacing)
		s.send(room(rng, 10)...)
		expectNotice(t, "before the spacing is known", s.EstimateAfter(estimator.Wait{Elapsed: time.Hour, Served: time.Hour}), estimator.Silent, false)
		s.send(room(rng, 100)...)
		truth.Near(t, "the patience", s.Patience().Seconds(), patience.Seconds(), 0.01*patience.Seconds())
		expectNotice(t, "just within it", s.EstimateAfter(estimator.Wait{Elapsed: time.Hour, Served: s.Patience() - 1}), estimator.Silent, false)
		e := s.EstimateAfter(estimator.Wait{Elapsed: time.Hour, Served: s.Patience()})
		expectMessage(t, e, estimator.Silent, "for 1h0m0s, since 2026-09-21T")
		if e.Status != estimator.Ready {
			t.Errorf("the status is %v", e.Status)
		}
	}
}

func TestOutagesStayAbnormalButAHabitIsLearnt(t *testing.T) {
	rng := truth.Rand(t)
	for name, c := range map[string]struct {
		readings int
		pause    time.Duration
		reported int
	}{"an hour in every day": {23 * 60, time.Hour, 10}, "office hours": {9 * 60, 15 * time.Hour, 3}} {
		s := newSender(t, tracker.Config{}, time.Minute)
		for day := range 10 {
			s.send(room(rng, c.readings)...)
			expectNotice(t, fmt.Sprint(name, ", day ", day), s.pause(c.pause), estimator.Silent, day < c.reported)
		}
	}
}

func TestSendersAtRandomAndInBatchesAreSeldomSilent(t *testing.T) {
	rng, poisson, batched := truth.Rand(t), newSender(t, tracker.Config{}, time.Minute), selfTuning()
	var silent truth.Rate
	for _, y := range room(rng, 5000) {
		poisson.send(y)
		silent.Add(poisson.pause(time.Duration(rng.ExpFloat64() * float64(time.Minute))).Has(estimator.Silent))
	}
	truth.Between(t, "the share of random gaps that are silences", silent.Value(), 0, 0.0005)
	for i, y := range room(rng, 300) { // uploaded each hour
		at := epoch + time.Duration(i)*time.Minute
		observe(t, batched, estimator.Time{UnixNano: int64(at), Measured: true, Arrival: int64(epoch + time.Duration(i/60+1)*time.Hour)}, y)
	}
	truth.Near(t, "the patience in hours", batched.Patience().Hours(), 4, 0.01)
}
