package tracker

import (
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/health"
	"github.com/monro/monro/estimator/internal/moments"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/estimator/internal/trend"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// maxReading leaves room for a squared error times the variance that a long gap adds.
	maxReading = 1e100

	// A skipped reading was real if it then stood for standSpacings, and for minStand seconds.
	standSpacings = 8
	minStand      = 1

	// A late reading is of use within staleSpacings of the latest, and staleScore standard deviations of the level.
	staleSpacings = 3
	staleScore    = 3

	// The spread forgets: its weights shrink by spreadKeep every spreadPeriod readings.
	spreadPeriod = 64
	spreadKeep   = 0.75

	// handover is how many readings the parts that an upgrade adds see before they have a say.
	handover = 100
)

// selfTuning is the default method. A [smoother] finds the level, and beside it run the trend and the sensor's health.
type selfTuning struct {
	config Config

	count     uint64
	admission admission
	cadence   timing.Cadence
	smoother  smoother
	trend     trend.Trend
	health    health.Monitor
	silence   health.Silence
	spread    moments.Moments
	// stood says that a reading in the present run of spikes has stood for long.
	stood bool
	// inherited counts down the handover, in a tracker that was saved in version 1.
	inherited uint64
}

func newSelfTuning(config Config) *selfTuning {
	return &selfTuning{config: config, smoother: newSmoother(config), health: health.Monitor{Held: config.Held}, silence: health.Silence{Held: config.Held}}
}

func (t *selfTuning) observe(y float64, at estimator.Time) {
	t.count++
	if t.admission.isCopy(y, at, t.cadence.Spacing()) {
		return
	}
	t.silence.Arrived(timing.ArrivalOf(at))
	step := t.cadence.Advance(at)
	t.silence.Measured(step.Seconds)
	if t.inherited > 0 {
		t.inherited--
	} else if t.admission.turnAway(step.Seconds < 0 && !t.passesForPresent(y, -step.Seconds)) {
		return
	}
	stood := t.smoother.skipped() && (t.stood || t.stands(step.Seconds))
	t.learn(y, step, at.UnixNano)
	t.stood = stood && t.smoother.skipped()
	if t.inherited == 0 {
		t.forgetWildReadings(at.UnixNano)
	}
}

// passesForPresent reports whether a reading that is late by so many seconds can count as simultaneous
// with the latest, as when several senders take turns. It must not be able to pass for a change.
func (t *selfTuning) passesForPresent(y, lateness float64) bool {
	if t.config.Held || t.cadence.Gaps() < warmUp || t.admission.unordered() || lateness > staleSpacings*t.cadence.Spacing() {
		return false
	}
	forecast, variance := t.smoother.bank.forecast(0)
	return square(y-forecast) < square(staleScore)*variance
}

func (t *selfTuning) learn(y float64, step timing.Tick, unixNano int64) {
	far := t.health.Far(y)
	afterSpike := !far && t.smoother.skipped() && t.health.Far(t.smoother.bank.last)
	t.smoother.bank.screen.unsized = t.inherited > 0
	if t.smoother.observe(y, step); afterSpike {
		t.smoother.hedge.moveTo(y) // its slow members would never forget a huge one
	}
	t.trend.Observe(y, step.Elapsed, step.Stretch, t.config.Held || t.config.KeepOutliers)
	level := y
	if !t.config.Held && far { // the level matters only then
		level = t.smoother.level()
	}
	t.health.Observe(y, level, unixNano)
	if t.spread.Add(y, 1); t.smoother.count%spreadPeriod == 0 {
		t.spread.Shrink(spreadKeep)
	}
}

// stands reports whether so many seconds without another reading show a skipped one to be real.
func (t *selfTuning) stands(seconds float64) bool {
	return t.cadence.Spacing() > 0 && seconds > max(standSpacings*t.cadence.Spacing(), minStand)
}

func (t *selfTuning) near() float64 { return t.smoother.bank.level(0) }

func (t *selfTuning) size() int {
	return heap.Of[selfTuning](1) + heap.Of[expert](len(t.smoother.bank.experts))
}

func (t *selfTuning) code(c *codec.Codec, version uint64) {
	c.Count(&t.smoother.count)
	if version == 1 {
		t.cadence.CodeVersion1(c)
	} else {
		t.cadence.Code(c)
	}
	t.smoother.code(c, version)
	if version == 1 {
		if t.count = t.smoother.count; t.count > 0 {
			t.inherited = handover
		}
		return
	}
	c.Count(&t.count, &t.inherited)
	c.Require(t.count >= t.smoother.count && (t.count == 0 || t.smoother.count > 0), "the counts disagree")
	t.admission.code(c)
	c.Require(t.admission.copies+t.admission.late <= t.count, "more readings were left out than counted")
	t.trend.Code(c)
	t.health.Code(c)
	t.silence.Code(c)
	t.spread.Code(c)
	c.Bool(&t.stood)
}
