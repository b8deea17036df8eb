package quantile_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/quantile"
)

const fiveMinutes = 300

func lastFiveMinutes(t *testing.T, probabilities ...float64) *sender {
	return newSender(t, quantile.Config{Probabilities: probabilities, MemoryDuration: fiveMinutes * time.Second})
}

func TestAMemoryInTimeIsLikeAWindow(t *testing.T) {
	for _, rate := range []float64{0.2, 10} {
		s := lastFiveMinutes(t, 1/math.E)
		for s.now < 10*fiveMinutes {
			s.send(s.now, 1/rate)
		}
		// The value is the time, so the quantile at 1/e is one mean lag old.
		truth.Near(t, "the lag", s.now-s.first(), fiveMinutes/2, 2/rate+1)
		truth.Near(t, "the effective count", s.Estimate().Figures["effective_count"], rate*fiveMinutes, 0.01*rate*fiveMinutes)
	}
}

func TestAnIncidentIsGoneAfterAQuietHour(t *testing.T) {
	s := lastFiveMinutes(t, 0.99)
	for i := range 36_000 {
		y := float64(20 + i%21)
		if i >= 30_000 && i%5 == 0 {
			y = 3000
		}
		s.send(y, 0.01)
	}
	truth.Near(t, "the 99th percentile during the incident", s.first(), 3000, 0)
	for i := range 360 {
		s.send(float64(20+i%21), 10)
	}
	truth.Between(t, "and after it", s.first(), 39, 40)
	truth.Near(t, "the recent maximum", s.Estimate().Figures["recent_max"], 40, 0)
}

func TestADensePastGivesWay(t *testing.T) {
	const sparseGap = 10
	rng := truth.Rand(t)
	for _, ratio := range []float64{1, 10, 1000} {
		s := newSender(t, quantile.Config{Probabilities: []float64{0.99}, MemoryDuration: fiveMinutes * time.Second, FixedMemory: true})
		s.steady(int(ratio*(40+5*rng.Float64())), always(sparseGap/ratio), func() float64 { return 1000 + rng.Float64() })
		end, last := s.now, 0.0
		for s.now < end+6*fiveMinutes {
			if s.send(rng.Float64(), sparseGap); s.first() > 1 {
				last = s.now - end
			}
		}
		truth.Between(t, fmt.Sprintf("memories until a burst at %v times the rate is out", ratio), last/fiveMinutes, 1, 3)
		truth.Near(t, "the effective count afterwards", s.Estimate().Figures["effective_count"], fiveMinutes/sparseGap, 1)
	}
}

// Two thirds of the requests come in three slow seconds of each minute.
func TestRecurringBurstsCountInFull(t *testing.T) {
	s := lastFiveMinutes(t, 0.5)
	for second := range 1200 {
		if second%60 < 3 {
			s.steady(200, always(0), always(400))
		} else {
			s.steady(5, always(0), always(20))
		}
		if s.now++; second > 120 && s.first() != 400 {
			t.Fatalf("after %d s the median is %v; want 400", second, s.first())
		}
	}
}

func TestAMemoryInTimeSpeedsUpAfterAJump(t *testing.T) {
	after := func(fixed bool) float64 {
		rng := truth.Rand(t)
		s := newSender(t, quantile.Config{Probabilities: []float64{0.5}, MemoryDuration: 1000 * time.Second, FixedMemory: fixed})
		s.steady(5000, always(1), rng.NormFloat64)
		for s.first() < 9 {
			s.send(10+rng.NormFloat64(), 1)
		}
		return s.now - 5000
	}
	fixed := after(true)
	truth.Between(t, "seconds to catch up, with a fixed memory", fixed, 250, 1000)
	truth.Between(t, "and without", after(false), 1, fixed/2)
}

func TestTheOrderOfArrivalDoesNotMatter(t *testing.T) {
	const n, senders = 3000, 10
	for name, second := range map[string]func(i int) int{
		"oldest first": func(i int) int { return i },
		"newest first": func(i int) int { return n - 1 - i },
		// Each in turn delivers its readings of the same minute.
		"batches": func(i int) int { return i/60*60 + i%6*senders + i%60/6 },
	} {
		s := newSender(t, quantile.Config{Probabilities: []float64{0.5}, MemoryDuration: fiveMinutes * time.Second, FixedMemory: true})
		for i := range n {
			s.now = float64(second(i))
			s.send(s.now, 0)
		}
		e := s.Estimate()
		truth.Near(t, name+": the median", s.first(), n-fiveMinutes*math.Ln2/2, 2)
		truth.Near(t, name+": the effective count", e.Figures["effective_count"], fiveMinutes, 1)
		truth.Between(t, name+": the age of the recent minimum", n-e.Figures["recent_min"], fiveMinutes, 2*fiveMinutes+1)
		if e.Status != estimator.Ready {
			t.Errorf("%s: %+v; want ready", name, e)
		}
	}
}

func TestAMemoryInTimeOutlivesGapsAndWildTimes(t *testing.T) {
	for name, tc := range map[string]struct{ leap, back float64 }{
		"a gap of ten memories":  {10 * fiveMinutes, 0},
		"a gap of a year":        {3e7, 0},
		"one time far ahead":     {3e9, 3e9},
		"one time a bit ahead":   {fiveMinutes, fiveMinutes},
		"one time far behind":    {-1.7e9, -1.7e9},
		"a clock that goes back": {-3600, 0},
	} {
		s, rng := lastFiveMinutes(t, 0.5), truth.Rand(t)
		s.steady(1000, always(1), rng.Float64)
		s.now += tc.leap
		if s.send(5, 1); tc.leap > fiveMinutes {
			truth.Near(t, name+": the median at once", s.first(), 5, 0)
		}
		s.now -= tc.back
		s.steady(5*fiveMinutes, always(1), func() float64 { return 10 + rng.Float64() })
		truth.Near(t, name+": the median", s.first(), 10.5, 0.15)
		truth.Between(t, name+": the effective count", s.Estimate().Figures["effective_count"], 0.8*fiveMinutes, fiveMinutes+1)
	}
}

func TestUntimedReadingsAgeByArrival(t *testing.T) {
	s := lastFiveMinutes(t, 0.5)
	truth.Must(s.ObserveBatch(runs(1000, 1), estimator.Time{UnixNano: at(0).UnixNano}))
	truth.Must(s.ObserveBatch(runs(10, 2), estimator.Time{UnixNano: at(3 * fiveMinutes).UnixNano}))
	truth.Near(t, "the median", s.first(), 2, 0)
}

func TestSilenceIsNoticed(t *testing.T) {
	for _, tc := range []struct {
		config   quantile.Config
		patience time.Duration
	}{
		{quantile.Config{MemoryDuration: time.Minute}, time.Minute},
		{quantile.Config{MemoryDuration: time.Second}, 10 * time.Second},
		{quantile.Config{MemoryDuration: time.Minute, Held: true}, 0},
		{quantile.Config{Memory: memory}, 0},
	} {
		s := newSender(t, tc.config)
		if s.send(1, 1); s.Patience() != tc.patience {
			t.Errorf("%+v: the patience is %v; want %v", tc.config, s.Patience(), tc.patience)
		}
		for _, served := range []time.Duration{tc.patience - 1, tc.patience, time.Hour} {
			wait, want := estimator.Wait{Elapsed: time.Hour, Served: served}, tc.patience > 0 && served >= tc.patience
			if s.EstimateAfter(wait).Has(estimator.Silent) != want || truth.Must(s.EstimateAtAfter([]float64{0.3}, wait)).Has(estimator.Silent) != want {
				t.Errorf("%+v: after %v, silent is not %v", tc.config, served, want)
			}
		}
	}
}
