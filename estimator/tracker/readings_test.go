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

func TestCopiesAreCountedAndHidden(t *testing.T) {
	for _, delay := range []time.Duration{0, 5 * time.Millisecond, time.Second} {
		once, twice, rng := selfTuning(), selfTuning(), truth.Rand(t)
		var errors [2]float64
		var covered truth.Rate
		for i := range 3000 {
			at, y := time.Duration(i)*time.Minute, math.Round(2000+30*rng.NormFloat64())/100
			observeAt(t, once, at, y)
			observeAt(t, twice, at, y)
			if observeAt(t, twice, at+delay, y); i >= 100 {
				errors[0] += math.Pow(level(once.Estimate())-20, 2)
				errors[1] += math.Pow(level(twice.Estimate())-20, 2)
				covered.Add(twice.Estimate().Components[0].Covers(20))
			}
		}
		e, what := twice.Estimate(), fmt.Sprintf("with copies after %v, ", delay)
		truth.Between(t, what+"MSE over that without", errors[1]/errors[0], 0, 1.5)
		truth.Between(t, what+"coverage", covered.Value(), 0.92, 1)
		truth.Near(t, what+"the copies", e.Figures["copies"], 3000, 10)
		truth.Near(t, what+"the count", float64(e.Count), 6000, 0)
	}
}

func TestEventsUnderOneTimestampAreNoCopies(t *testing.T) {
	tr, rng := selfTuning(), truth.Rand(t)
	for i := range 10_000 {
		observeAt(t, tr, time.Duration(i/20)*time.Second, math.Floor(rng.Float64()+0.2))
	}
	truth.Between(t, "the share taken for copies", tr.Estimate().Figures["copies"]/10_000, 0, 0.005)
}

func TestASkippedReadingThatStandsBecomesTheLevel(t *testing.T) {
	for spacing, stands := range map[time.Duration]time.Duration{10 * time.Second: 80 * time.Second, time.Millisecond: time.Second} {
		s := newSender(t, tracker.Config{}, spacing)
		s.send(append(around(t, 500, 360), 0)...)
		early := s.EstimateAfter(estimator.Wait{Elapsed: time.Hour, Served: stands * 9 / 10})
		truth.Near(t, "the level at first", level(early), 500, 1)
		expectMessage(t, early, tracker.Skipped, `"held": true`)
		late := s.EstimateAfter(estimator.Wait{Elapsed: time.Hour, Served: stands * 11 / 10})
		truth.Near(t, "the level once it has stood", level(late), 0, 0)
		if !late.Components[0].Covers(500) {
			t.Error("the interval leaves out the level before")
		}
	}
	untimed := selfTuning()
	truth.Feed(t, untimed, append(around(t, 500, 360), 0)...)
	truth.Near(t, "the level without times", level(untimed.EstimateAfter(estimator.Wait{Elapsed: time.Hour, Served: time.Hour})), 500, 1)
}

func TestAHeldReadingIsTheLevelAndNeverASpike(t *testing.T) {
	s := newSender(t, tracker.Config{Held: true}, 10*time.Second)
	for range 10 {
		e := s.send(append(around(t, 500, 90), 0)...)
		truth.Near(t, "the level", level(e), 0, 0)
		truth.Near(t, "the spikes", e.Figures["spikes_skipped"], 0, 0)
		if e = s.pause(2 * time.Hour); len(e.Notices) > 0 || e.Status != estimator.Ready {
			t.Errorf("the status is %v, with %v", e.Status, e.Notices)
		}
	}
	observeAt(t, s.Tracker, epoch, 77)
	truth.Near(t, "the level after a late reading", level(s.Estimate()), 0, 0)
	expectNotice(t, "after two days", s.pause(48*time.Hour), estimator.Silent, true)
}

// The truth is the integral of the steps under the weights, by the minute.
func TestAHalfLifeWeighsHeldValuesByTime(t *testing.T) {
	const halfLife, end = 24 * 60, 79*180 + 15
	tr := truth.Must(tracker.New(tracker.Config{HalfLifeDuration: halfLife * time.Minute, Held: true}))
	var sum, weights float64
	for minute := range end + 601 {
		y := 0.0
		if minute%180 < 15 && minute < end {
			y = 2000
		}
		if minute <= end && (minute%180 == 0 || minute%180 == 15) {
			observeAt(t, tr, epoch+time.Duration(minute)*time.Minute, y)
		}
		if wait := time.Duration(minute-end) * time.Minute; wait == 0 || wait == 10*time.Hour {
			e := tr.EstimateAfter(estimator.Wait{Elapsed: wait})
			truth.Near(t, fmt.Sprint("the level after ", wait), level(e), sum/weights, 1e-6)
			if len(e.Notices) > 0 || e.Status != estimator.Ready {
				t.Errorf("the status is %v, with %v", e.Status, e.Notices)
			}
		}
		weight := math.Exp2(float64(minute) / halfLife)
		sum, weights = sum+weight*y, weights+weight
	}
	before := level(tr.Estimate())
	tr.Interrupt(estimator.Time{UnixNano: int64(epoch + end*time.Minute), Measured: true})
	truth.Near(t, "the level long after an interruption", level(tr.EstimateAfter(estimator.Wait{Elapsed: 100 * time.Hour})), before, 0)
}

// A vane turns through north, and is tracked as the same signal would be on a line.
func TestAnglesAreTrackedAcrossTheWrap(t *testing.T) {
	for _, config := range []tracker.Config{{}, {Step: 0.1}, {HalfLifeDuration: time.Minute}, {HalfLifeDuration: time.Minute, Held: true}} {
		line, rng := newSender(t, config, 10*time.Second), truth.Rand(t)
		config.Wrap = 360
		circle := newSender(t, config, 10*time.Second)
		for i := range 2000 {
			y := 300 + float64(i)/4 + 15*rng.NormFloat64()
			want, got := line.send(y), circle.send(math.Mod(y, 360))
			if level(got) < 0 || level(got) >= 360 || math.Abs(math.Remainder(level(got)-level(want), 360)) > 1e-6 {
				t.Fatalf("%+v: after %d readings the level is %v; want %v", config, i+1, level(got), math.Mod(level(want), 360))
			}
			if c := got.Components[0]; i > 100 && math.Abs(halfWidth(c)-halfWidth(want.Components[0])) > 1e-6 {
				t.Fatalf("%+v: after %d readings the half-width is %v", config, i+1, halfWidth(c))
			}
		}
	}
}

func TestUndeclaredAnglesAreNoticed(t *testing.T) {
	rng := truth.Rand(t)
	for direction, want := range map[float64]bool{5: true, 180: false} {
		e := truth.Feed(t, selfTuning(), truth.Draw(2000, func() float64 { return math.Mod(360+direction+15*rng.NormFloat64(), 360) })...)
		expectNotice(t, fmt.Sprint("wind from ", direction), e, estimator.Angular, want)
	}
}

func TestHeldValuesAndAnglesConform(t *testing.T) {
	truth.Slow(t)
	for _, config := range []tracker.Config{{Held: true, Wrap: 1}, {Step: 0.5, Wrap: 1e20}, {Held: true, HalfLifeDuration: 1}, {Held: true, HalfLifeDuration: math.MaxInt64, Wrap: 1e-20}} {
		estimatortest.Conform(t, func() estimator.Estimator { return truth.Must(tracker.New(config)) })
	}
}
