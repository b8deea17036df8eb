package tracker

import (
	"math"
	"slices"

	"github.com/monro/monro/estimator/internal/timing"
)

const (
	// It takes minCalm readings to show that wild ones are over.
	minCalm = warmUp + 1
	// A reading is wild at wildRanges times their range from them. It has done harm
	// if the bank's standard deviation is harmRanges times that range, which is some five of theirs.
	wildRanges = 4
	harmRanges = 1.5
	// After rangeReadings, a reading within the sensor's known range is not wild: loads switch on and off.
	rangeReadings = 100
	// Among the first openingReadings, up to maxOpeningWild are wild beside calm ones that are all the same.
	openingReadings = 20
	maxOpeningWild  = 3
)

// forgetWildReadings starts again from the latest readings, if they are calm and the
// bank is still shaken by wild ones before them. Those may have come before there
// was a screen, or have lasted long enough to pass it. A squared error fades only
// geometrically, so one of 1e38 would otherwise take a thousand readings to go.
func (t *selfTuning) forgetWildReadings(unixNano int64) {
	s := &t.smoother
	recent := s.noise.recent[:min(s.count, history)]
	calm := calmPart(recent, s.bank.deviation/harmRanges, t.leastRange(recent))
	switch changes := int(t.health.Changes()); {
	case calm == 0:
	case t.count <= history || changes <= calm && changesIn(recent[:calm]) >= calm/2: // nothing of worth was learnt before
		t.startAgain(s.noise.recent, calm, unixNano)
	case t.count <= rangeReadings || t.health.Far(recent[calm]):
		s.bank.restart(recent[:calm])
		s.hedge.restart(s.bank.level(0), square(s.bank.deviation))
	}
}

func changesIn(readings []float64) (changes int) {
	for i, y := range readings[1:] {
		if y != readings[i] {
			changes++
		}
	}
	return changes
}

// startAgain forgets all but the n latest readings, which it takes to be evenly spaced.
func (t *selfTuning) startAgain(recent [history]float64, n int, unixNano int64) {
	fresh, counted := newSelfTuning(t.config), t.smoother.bank.screen
	t.smoother, t.trend, t.health, t.spread = fresh.smoother, fresh.trend, fresh.health, fresh.spread
	for _, y := range slices.Backward(recent[:n]) {
		t.learn(y, timing.OneSpacing, unixNano)
	}
	t.smoother.bank.screen.spikes, t.smoother.bank.screen.jumps = counted.spikes, counted.jumps
}

// leastRange is the range that calm readings count as having, if they are all the same.
func (t *selfTuning) leastRange(recent []float64) float64 {
	if t.count > openingReadings {
		return t.smoother.bank.quantum
	}
	others := 0
	for _, y := range recent {
		if y != recent[0] {
			others++
		}
	}
	if others <= maxOpeningWild {
		return 0 // the only change may have been the wild one
	}
	return t.smoother.bank.quantum
}

// calmPart counts the latest readings, which come first, back to a wild one. It
// returns 0 if there is none, or if they are few or have a range of limit or more.
func calmPart(recent []float64, limit, leastRange float64) int {
	low, high := recent[0], recent[0]
	for i, y := range recent {
		width := max(high-low, leastRange)
		if width >= limit {
			return 0
		}
		if i >= minCalm && math.Abs(y-recent[0]) > wildRanges*width {
			return i
		}
		low, high = min(low, y), max(high, y)
	}
	return 0
}
