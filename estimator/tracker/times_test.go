package tracker_test

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/tracker"
)

const century = 100 * 365 * 24 * time.Hour

func TestArrivalTimesAreIgnored(t *testing.T) {
	rng, tr := truth.Rand(t), selfTuning()
	readings := truth.Draw(200, rng.NormFloat64)
	for _, y := range readings {
		if err := tr.Observe([]float64{y}, estimator.Time{UnixNano: rng.Int64()}); err != nil {
			t.Fatal(err)
		}
	}
	if !reflect.DeepEqual(tr.Estimate(), truth.Feed(t, selfTuning(), readings...)) {
		t.Error("arrival times changed the estimate")
	}
}

func TestUnevenTimesHelp(t *testing.T) {
	rng, timed, untimed := truth.Rand(t), selfTuning(), selfTuning()
	var at, now, with, without float64
	for range 20_000 {
		gap := math.Exp(1.5 * rng.NormFloat64())
		at, now = at+gap, now+math.Sqrt(0.1*gap)*rng.NormFloat64()
		y := now + rng.NormFloat64()
		observeAt(t, timed, time.Duration(at*1e9), y)
		with += math.Pow(level(timed.Estimate())-now, 2)
		without += math.Pow(level(truth.Feed(t, untimed, y))-now, 2)
	}
	truth.Between(t, "MSE with times over without", with/without, 0, 0.9)
}

func TestSlightlyLateTimesAreSimultaneous(t *testing.T) {
	late, equal := selfTuning(), selfTuning()
	for i, y := range around(t, 0, 300) {
		at := time.Duration(i/3) * time.Second
		observeAt(t, equal, at, y)
		if i > 60 { // once the spacing and the noise are known
			at -= time.Duration(i%3) * time.Second
		}
		observeAt(t, late, at, y)
	}
	if !reflect.DeepEqual(late.Estimate().Components, equal.Estimate().Components) {
		t.Error("late and equal times differ")
	}
	for range 5 {
		observeAt(t, late, 98*time.Second, 50)
	}
	truth.Near(t, "the level after late surprises", level(late.Estimate()), level(equal.Estimate()), 0)
}

func TestLateReadingsCountButAreNotTheLevel(t *testing.T) {
	const length = 1000
	rng := truth.Rand(t)
	orders := map[string][]int{"shuffled": rng.Perm(length)}
	for i := range length {
		orders["newest first"] = append(orders["newest first"], length-1-i)
		orders["with a late batch"] = append(orders["with a late batch"], (i+7)%length)
	}
	for name, order := range orders {
		tuned, halved, stepped := selfTuning(), inTime(5*time.Minute), withStep(0.1)
		for _, i := range order {
			y := 15 + float64(i)/100 + 0.05*rng.NormFloat64()
			for _, tr := range []*tracker.Tracker{tuned, halved, stepped} {
				observeAt(t, tr, time.Duration(i)*time.Minute, y)
			}
		}
		for _, e := range []estimator.Estimate{tuned.Estimate(), halved.Estimate()} {
			truth.Near(t, name+": the level", level(e), 25, 0.25)
			truth.Near(t, name+": the count", float64(e.Count), length, 0)
		}
		expectNotice(t, name, tuned.Estimate(), estimator.OutOfOrder, name != "with a late batch")
		if name != "shuffled" {
			expectNotice(t, name+", with a step", stepped.Estimate(), estimator.OutOfOrder, name == "newest first")
		}
	}
}

// A clock that is set back a little would soon catch up, and so looks like a late batch, unless its readings arrive live.
func TestAClockThatIsSetBackIsFollowed(t *testing.T) {
	for _, c := range []struct {
		back time.Duration
		live bool
	}{{24 * time.Hour, false}, {time.Hour, true}} {
		tr := selfTuning()
		for i, y := range slices.Concat(around(t, 0, 2000), around(t, 50, 12)) {
			now := epoch + time.Duration(i)*time.Minute
			at := estimator.Time{UnixNano: int64(now), Measured: true}
			if i >= 2000 {
				at.UnixNano -= int64(c.back)
			}
			if c.live {
				at.Arrival = int64(now)
			}
			observe(t, tr, at, y)
		}
		truth.Near(t, fmt.Sprint("the level after going back by ", c.back), level(tr.Estimate()), 50, 2)
	}
}

// The signal rises by 1 every 10 seconds, whichever readings are timed or missing.
// The last case is https://github.com/pandas-dev/pandas/issues/66523.
func TestTheTrendIsPerSecond(t *testing.T) {
	never := func(int) bool { return false }
	for name, c := range map[string]struct {
		untimed, missing func(i int) bool
		want             float64
	}{
		"timed":            {never, never, 0.1},
		"untimed":          {func(int) bool { return true }, never, 1},
		"timed from later": {func(i int) bool { return i < 990 }, never, 0.1},
		"timed at first":   {func(i int) bool { return i > 10 }, never, 0.1},
		"timed at times":   {func(i int) bool { return i%5 > 1 }, never, 0.1},
		"with gaps":        {never, func(i int) bool { return i%5 == 2 }, 0.1},
	} {
		tr := selfTuning()
		for i, noise := range around(t, 0, 1000) {
			switch y := float64(i) + noise; {
			case c.untimed(i):
				truth.Feed(t, tr, y)
			case !c.missing(i):
				observeAt(t, tr, time.Duration(i)*10*time.Second, y)
			}
		}
		e := tr.Estimate()
		truth.Near(t, name+": the trend", *e.Components[1].Value, c.want, c.want/20)
		truth.Near(t, name+": the next reading", *e.Components[2].Value, 1000, 0.8)
	}
}

func TestOneWildTimeDoesNoLastingHarm(t *testing.T) {
	for _, wild := range []time.Duration{century, -century} {
		for _, when := range []int{0, 1, 2, 500} {
			tuned, halved := selfTuning(), inTime(time.Second)
			for i, noise := range around(t, 0, 1000) {
				at := time.Duration(i) * time.Second
				if i == when {
					at = wild
				}
				observeAt(t, tuned, at, float64(i)+noise)
				observeAt(t, halved, at, float64(i))
			}
			what := fmt.Sprintf("with reading %d at %v, ", when, wild)
			e := tuned.Estimate()
			truth.Near(t, what+"the level", level(e), 999, 0.7)
			truth.Near(t, what+"the trend", *e.Components[1].Value, 1, 0.05)
			truth.Near(t, what+"the level by half-life", level(halved.Estimate()), 998, 1e-9)
		}
	}
}

func TestReturningFromAReplayIsNoGap(t *testing.T) {
	tr := inTime(time.Second)
	for _, from := range []time.Duration{0, -time.Hour} {
		for i := range time.Duration(20) {
			observeAt(t, tr, from+i*time.Second, 0)
		}
	}
	observeAt(t, tr, 20*time.Second, 1)
	truth.Near(t, "the level", level(tr.Estimate()), 0.5, 1e-12)
}
