package tracker_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/tracker"
)

func halfWidth(c estimator.Component) float64 { return (*c.Upper - *c.Lower) / 2 }

// around returns n readings of a still level, in noise too light-tailed to surprise.
func around(t *testing.T, level float64, n int) []float64 {
	rng := truth.Rand(t)
	return truth.Draw(n, func() float64 { return level + math.Sqrt(3)*(2*rng.Float64()-1) })
}

func TestASpikeOfAnySizeIsSkipped(t *testing.T) {
	for _, spike := range []float64{30, -1e6, 1e100} {
		tr := selfTuning()
		truth.Feed(t, tr, around(t, 0, 500)...)
		truth.Feed(t, tr, spike)
		e := truth.Feed(t, tr, around(t, 0, 50)...)
		truth.Near(t, fmt.Sprint("the level after ", spike), level(e), 0, 0.5)
		truth.Near(t, "spikes", e.Figures["spikes_skipped"], 1, 0)
		truth.Near(t, "jumps", e.Figures["jumps_accepted"], 0, 0)
	}
}

func TestALargeJumpIsCountedOnceAndSmoothingResumes(t *testing.T) {
	tr := selfTuning()
	truth.Feed(t, tr, around(t, 0, 500)...)
	truth.Near(t, "the level after three readings", level(truth.Feed(t, tr, 1000, 1000, 1000)), 1000, 1)
	e := truth.Feed(t, tr, around(t, 1000, 300)...)
	truth.Between(t, "the step", e.Figures["step"], 0, 0.1)
	truth.Near(t, "spikes", e.Figures["spikes_skipped"], 0, 0)
	truth.Near(t, "jumps", e.Figures["jumps_accepted"], 1, 0)
}

func TestThreeSpikesInARowOnASpikySignal(t *testing.T) {
	tr := selfTuning()
	for range 10 {
		truth.Feed(t, tr, append(around(t, 0, 50), 30)...)
	}
	truth.Feed(t, tr, around(t, 0, 50)...)
	truth.Near(t, "the level after three", level(truth.Feed(t, tr, 30, 30, 30)), 0, 1)
	truth.Near(t, "the level after four", level(truth.Feed(t, tr, 30)), 30, 1)
}

func TestSwitches(t *testing.T) {
	e := truth.Feed(t, truth.Must(tracker.New(tracker.Config{KeepOutliers: true, NoTrend: true})), append(around(t, 0, 100), 1000)...)
	truth.Between(t, "the level after an outlier", level(e), 5, 1000)
	if _, counted := e.Figures["spikes_skipped"]; counted || len(e.Components) != 2 || e.Components[1].Label != "next" {
		t.Fatalf("the components are %v and the figures %v", e.Components, e.Figures)
	}
	truth.Near(t, "the next reading", *e.Components[1].Value, level(e), 0)
}

func TestTheStepIsKalmans(t *testing.T) {
	for _, step := range []float64{0.1, 0.5} {
		_, readings := signal{walk(step * step / (1 - step)), normal}.draw(truth.Rand(t), 10_000)
		tr, sum := selfTuning(), 0.0
		for _, y := range readings {
			sum += truth.Feed(t, tr, y).Figures["step"]
		}
		truth.Near(t, "the mean step", sum/float64(len(readings)), step, step/4)
	}
}

// https://github.com/VowpalWabbit/vowpal_wabbit/issues/651. Each run of codes comes after so many good readings.
func TestWildValuesAreForgottenWithinTwentyReadings(t *testing.T) {
	rng := truth.Rand(t)
	for name, good := range map[string]func(i int) float64{
		"noisy":  func(int) float64 { return 20 + 0.2*(rng.Float64()-0.5) },
		"coarse": func(i int) float64 { return 20 + float64(i*7%5)/16 },
	} {
		for _, code := range []float64{85, -127, 65535, -3.4e38, 1e100} {
			for _, before := range []int{0, 1, 3, 8, 9, 15, 50, 500} {
				for _, run := range []int{1, 2, 3, 40} {
					tr, i := selfTuning(), 0
					next := func() float64 { i++; return good(i) }
					truth.Feed(t, tr, slices.Concat(truth.Draw(before, next), slices.Repeat([]float64{code}, run))...)
					e, what := truth.Feed(t, tr, truth.Draw(19, next)...), fmt.Sprintf("%s, with %d of %v after %d: ", name, run, code, before)
					truth.Near(t, what+"the level", level(e), 20, 0.25)
					truth.Near(t, what+"its half-width", halfWidth(e.Components[0]), 0, 0.4)
					truth.Near(t, what+"the trend", *e.Components[1].Value, 0, 0.1)
				}
			}
		}
	}
	e := truth.Feed(t, selfTuning(), append([]float64{20, 1e38}, slices.Repeat([]float64{20}, 18)...)...)
	truth.Near(t, "the level of a constant", level(e), 20, 0)
}

func TestRecoversFromAHugeExcursion(t *testing.T) {
	e := truth.Feed(t, selfTuning(), slices.Concat(around(t, 0, 100), slices.Repeat([]float64{1e100, -1e100}, 50), around(t, 5, 100))...)
	truth.Near(t, "the level", level(e), 5, 0.5)
	truth.Between(t, "its half-width", halfWidth(e.Components[0]), 0, 1)
	if err := selfTuning().Add(1e200); !errors.Is(err, estimator.ErrTooLarge) {
		t.Errorf("1e200: got %v", err)
	}
}

func TestAJumpIsTakenAtTheSecondSurpriseAndTheNextAtOnce(t *testing.T) {
	for name, spikes := range map[string]int{"with no spikes": 0, "among smaller spikes": 10} {
		tr := selfTuning()
		for range spikes {
			truth.Feed(t, tr, append(around(t, 0, 50), 15)...)
		}
		truth.Feed(t, tr, around(t, 0, 200)...)
		truth.Near(t, name+", the level after one reading", level(truth.Feed(t, tr, 100)), 0, 1)
		truth.Near(t, name+", the level after two", level(truth.Feed(t, tr, 101)), 100, 2)
		truth.Feed(t, tr, around(t, 100, 200)...)
		truth.Near(t, name+", the level after one more jump", level(truth.Feed(t, tr, 0)), 0, 2)
	}
}

func TestASignalThatIsNeverNegativeHasNoNegativeEstimate(t *testing.T) {
	tr, rng := selfTuning(), truth.Rand(t)
	for i := range 2000 { // daylight
		e := truth.Feed(t, tr, max(0, 100*math.Sin(float64(i)/20)+rng.NormFloat64()))
		for _, c := range []estimator.Component{e.Components[0], e.Components[2]} {
			if *c.Value < 0 || c.Bounded() && *c.Lower < 0 {
				t.Fatalf("after %d readings, %s is %v from %v", i+1, c.Label, *c.Value, *c.Lower)
			}
		}
	}
}

// https://github.com/fgnt/nara_wpe/issues/43
func TestResumesAfterALongSilence(t *testing.T) {
	truth.Slow(t)
	tr := selfTuning()
	e := truth.Feed(t, tr, slices.Concat(around(t, 0, 500), make([]float64, 200_000), around(t, 5, 500))...)
	truth.Near(t, "the level", level(e), 5, 0.5)
	truth.Between(t, "the next reading's half-width", halfWidth(e.Components[2]), 1, 3)
}

func TestTheDefaultAvoidsFaultsReportedElsewhere(t *testing.T) {
	// https://github.com/VividCortex/ewma/pull/1
	truth.Between(t, "the level after zeros", level(truth.Feed(t, selfTuning(), 0, 0, 0, 10)), 2.5, 7.5)
	// https://github.com/DNSCrypt/dnscrypt-proxy/issues/2046
	truth.Near(t, "the level while warming up", level(truth.Feed(t, selfTuning(), 40, 40, 40, 40, 40)), 40, 0)
}

// https://github.com/online-ml/river/pull/981 and https://github.com/online-ml/river/issues/1964
func TestUnitsDoNotMatter(t *testing.T) {
	_, readings := signal{walk(0.1), spiky}.draw(truth.Rand(t), 500)
	want := truth.Feed(t, selfTuning(), readings...)
	for _, c := range []struct{ shift, scale float64 }{{0, 100}, {0, 1e-90}, {0, 1e90}, {1e9, 1}} {
		tr := selfTuning()
		for i, y := range readings {
			observeAt(t, tr, time.Duration(i)*time.Minute, c.shift+c.scale*y)
		}
		got := tr.Estimate()
		truth.Near(t, "the trend per minute", *got.Components[1].Value*60/c.scale, *want.Components[1].Value, 1e-4)
		for _, i := range []int{0, 2} {
			truth.Near(t, got.Components[i].Label, (*got.Components[i].Value-c.shift)/c.scale, *want.Components[i].Value, 1e-4)
			truth.Near(t, "its half-width", halfWidth(got.Components[i])/c.scale, halfWidth(want.Components[i]), 1e-4)
		}
	}
}

func TestALoadThatRestsAtExactlyZeroGetsReady(t *testing.T) {
	tuned, rng := truth.Must(tracker.New(tracker.Config{})), truth.Rand(t)
	var ready truth.Rate
	for i := range 2000 {
		y := 0.0
		if i%288/24 == 3 {
			y = 1500 + 10*rng.NormFloat64()
		}
		if e := truth.Feed(t, tuned, y); i >= 100 {
			ready.Add(e.Status == estimator.Ready)
		}
	}
	truth.Between(t, "share of the time that it is ready", ready.Value(), 1, 1)
}

func TestAnOutlookHasTheEstimatesValues(t *testing.T) {
	for _, config := range []tracker.Config{{}, {Held: true}} {
		tuned, rng := truth.Must(tracker.New(config)), truth.Rand(t)
		for i := range 300 {
			y := max(5*math.Sin(float64(i)/10)+rng.NormFloat64(), 0)
			e, o := truth.Feed(t, tuned, y), tuned.Outlook()
			level, next := e.Components[0], e.Components[2]
			if o.Learnt != e.Count || o.Reading != y || o.Level != *level.Value || o.Next != *next.Value || !o.NonNegative || math.IsInf(o.HalfWidth, 1) == next.Bounded() {
				t.Fatalf("the outlook is %+v, with a level of %v and a next of %v", o, *level.Value, *next.Value)
			}
		}
	}
	fixed := truth.Must(tracker.New(tracker.Config{Step: 0.1}))
	if truth.Feed(t, fixed, 1); fixed.Outlook() != (tracker.Outlook{}) || fixed.SpikeHasStood(estimator.Wait{Served: time.Hour}) {
		t.Errorf("a fixed step has the outlook %+v", fixed.Outlook())
	}
}
