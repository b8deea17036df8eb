// Package forecast corrects a tracker's forecasts for what it misses: momentum, a pull
// towards the mean, and daily and weekly cycles. It gives each forecast an interval, and
// says how surprising each reading was.
//
// One [head] forecasts the next reading, and one more each horizon. A head regresses the
// tracker's error on features of the [recent] readings and of the [cycles], directly at its
// own distance. Its correction counts only as far as it has helped on readings that it had
// not yet seen, so a signal with nothing to find keeps the tracker's forecast.
package forecast

import (
	"math"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/tracker"
)

// settling is how many readings pass before learning starts, or starts again. By then the tracker has forgotten wild ones.
const settling = 20

// A Forecaster learns from a tracker's outlook after each reading that the tracker learnt from.
type Forecaster struct {
	// held says that a value stands until the next, and interrupted that the latest no longer does.
	held, interrupted bool

	timeline timeline
	outlook  tracker.Outlook
	surprise surprise
	episode  episode
	leaps    leaps

	// All below begins again at a start.
	recent   recent
	cycles   cycles
	next     head
	awaited  guess
	horizons []horizon
}

// New returns a forecaster of the next reading, and of those so far ahead.
func New(horizons []time.Duration, held bool) *Forecaster {
	f := &Forecaster{held: held, cycles: newCycles(), horizons: make([]horizon, len(horizons))}
	for i, distance := range horizons {
		f.horizons[i].distance = distance
	}
	return f
}

// Observe takes the outlook after a new reading, and that reading's time.
func (f *Forecaster) Observe(outlook tracker.Outlook, at estimator.Time) {
	if f.timeline.advance(at, f.held); f.outlook.Learnt > 0 {
		f.judge(outlook.Reading)
	}
	before, stood := f.outlook, f.held && !f.interrupted
	f.outlook, f.interrupted = confined(outlook), false
	if f.started() {
		f.leaps.observe(f.outlook, &f.recent)
	}
	switch {
	case f.learning() && !f.leaps.outgrown(f.outlook, &f.recent):
		f.learn(before, stood)
	case outlook.Learnt < settling || math.IsInf(outlook.HalfWidth, 1) || f.leaps.mayReturn():
		return
	default:
		f.start()
	}
	f.lookAhead()
}

// Interrupt says that a held value is unknown until the next reading.
func (f *Forecaster) Interrupt() { f.interrupted = f.held }

func (f *Forecaster) started() bool { return f.recent.count > 0 }

// learning reports whether the latest reading was learnt from. If not, the tracker's forecasts stand.
func (f *Forecaster) learning() bool { return f.started() && f.leaps.run == 0 }

// judge holds a reading against the forecast that was made of it.
func (f *Forecaster) judge(y float64) {
	expected := f.Next()
	if !expected.Bounded() {
		return
	}
	scale, cycleChange := f.outlook.HalfWidth/firstReach, 0.0
	if f.learning() && f.awaited.band.scale > 0 {
		scale = f.awaited.band.scale
	}
	if f.learning() && f.episode.length > 0 { // only an episode under way needs it
		cycleChange = f.cycles.change(f.timeline.elapsed)
	}
	f.surprise.observe(math.Abs(y-expected.Value), scale)
	if f.episode.age(&f.timeline); f.timeline.paused() && !f.held { // the forecast was for an earlier time
		f.episode.end()
	} else {
		away := f.leaps.run > 0 || f.cycles.departure.mean.Count >= minFar
		f.episode.observe(comparison{reading: y, forecast: expected, level: f.outlook.Level, cycleChange: cycleChange, away: away})
	}
}

func (f *Forecaster) start() {
	f.leaps.run = 0
	f.recent.start(f.outlook)
	f.cycles.reset()
	f.cycles.observe(f.recent.latest(), f.recent.noise.Value, &f.timeline, nil)
	f.next = newHead()
	for i := range f.horizons {
		f.horizons[i].start(f.recent.latest())
	}
}

// learn scores the forecasts that have come due, and takes in the latest reading. The one before may have stood until it.
func (f *Forecaster) learn(before tracker.Outlook, stood bool) {
	var standing *outcome
	var standingAsLearnt *float64
	if stood {
		standing, standingAsLearnt = &outcome{before.Reading, f.cycles.departure.familiarity()}, new(f.recent.latest())
	}
	y, noise := f.recent.clean(f.outlook, before), f.recent.noise.Value
	excess, step := f.cycles.screen(y, noise, &f.timeline)
	latest := outcome{y, f.cycles.departure.familiarity()}
	f.next.learn(&f.awaited, latest)
	for i := range f.horizons {
		f.horizons[i].score(latest, standing, &f.timeline)
	}
	if y -= excess; step != 0 {
		f.shiftMeans(step)
		f.cycles.shift(step)
	}
	if f.timeline.paused() && !f.held { // what changed meanwhile is no momentum
		f.shiftMeans(y - f.recent.latest())
	}
	f.recent.add(y)
	for i := range f.horizons {
		f.horizons[i].follow(y, &f.timeline)
	}
	f.cycles.observe(y, noise, &f.timeline, standingAsLearnt)
}

// shiftMeans moves the recent past, as if the signal had always been at its new level.
func (f *Forecaster) shiftMeans(by float64) {
	f.recent.shift(by)
	for i := range f.horizons {
		shiftAll(f.horizons[i].means[:], by)
	}
}

// lookAhead makes the forecasts that later readings will score.
func (f *Forecaster) lookAhead() {
	spacing := f.timeline.spacing()
	g := guess{base: f.outlook.Next, overlap: 1, cyclesKnown: f.cycles.known()}
	f.recent.describe(&g.features, f.outlook)
	f.cycles.describe(&g.features, spacing)
	g.fitted = f.next.regression.predict(&g.features)
	g.familiarity, _ = f.cycles.situation()
	f.next.finish(&g, g.fitted, 0, f.timeline.hourAfter(spacing))
	f.awaited = g
	for i := range f.horizons {
		if h := &f.horizons[i]; h.wantsGuess(&f.timeline) {
			h.keep(h.guess(f))
		}
	}
}
