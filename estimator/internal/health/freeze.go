package health

import (
	"math"

	"github.com/monro/monro/internal/codec"
)

const (
	// A run of one value is too long at runRatio times the longest known, and runSlack more.
	runRatio = 4
	runSlack = 10
	// What is known of runs fades by runFade at the end of each.
	runFade = 1 - 1.0/4000
	// A value that has had minRests long runs is where the signal rests, such as a standby load.
	minRests = 3
	// A value within edgeShare of the range from one of its ends may be a floor or a ceiling.
	edgeShare = 0.05
	// A change of under oneStep quanta is one step of a coarse sensor.
	oneStep = 1.5
	// Until zeroChanges changes, a positive signal may yet drop to a 0 that is real.
	zeroChanges = 1000
)

// freeze compares the present run of one value with the longest before it.
//
// The longest of all is kept with its value, and excuses only that value: a light
// sensor's nights say nothing of how long it may stay at noon's brightness. A run that
// was reported teaches nothing, unless it looks like the signal's own: it lay at an end
// of the range, or ended by one step.
type freeze struct {
	start since
	// idle says that the run is at 0, on a signal that can be off.
	idle bool

	longest, second float64
	record          rest // where the longest was
	suspect         rest // where the last freeze was
}

// A rest is a value, and how many long runs it has had.
type rest struct {
	value float64
	runs  uint64
}

func (r rest) excuses(y float64) bool { return y == r.value && r.runs >= minRests }

func (f *freeze) observe(p *past, usual span) {
	if p.count > 1 && p.latest == p.last {
		return
	}
	if p.count > 1 {
		f.end(p, usual)
	}
	f.start = p.now()
	f.idle = p.latest == 0 && (usual.low == 0 || usual.low > 0 && (p.changes < zeroChanges || math.Abs(p.last) <= edgeShare*usual.width()))
}

// end learns from the run that the latest reading has ended.
func (f *freeze) end(p *past, usual span) {
	length, value := float64(p.count-f.start.count), p.last
	if p.changes > minChanges && f.tooLong(length, value) && math.Abs(p.latest-value) > oneStep*p.quantum && !usual.hasAtEdge(value) {
		if value != f.suspect.value || usual.distance(value) > usual.width() {
			f.suspect = rest{value: value}
		}
		f.suspect.runs++
		return
	}
	limit := f.limit()
	// One long run moves the limit for other values only so far.
	lesson := func(length float64) float64 {
		if length <= limit || p.changes <= minChanges {
			return length
		}
		return 2 * f.second
	}
	switch {
	case value == f.record.value:
		f.longest = max(f.longest, length)
	case length > f.longest:
		f.longest, f.second, f.record = length, lesson(f.longest), rest{value: value}
		limit = f.limit()
	default:
		f.second = max(f.second, lesson(length))
	}
	if value == f.record.value && length > limit {
		f.record.runs++
	}
	f.longest, f.second = f.longest*runFade, f.second*runFade
}

// limit is the longest run that is usual away from the record's value.
func (f *freeze) limit() float64 { return runRatio*min(f.longest, 2*f.second) + runSlack }

func (f *freeze) tooLong(length, value float64) bool {
	switch {
	case f.idle || f.record.excuses(value) || f.suspect.excuses(value):
		return false
	case value == f.record.value:
		return length > runRatio*f.longest+runSlack
	}
	return length > f.limit()
}

func (f *freeze) raised(p *past) bool {
	return p.changes >= minChanges && f.tooLong(float64(p.count-f.start.count+1), p.latest)
}

func (f *freeze) code(c *codec.Codec) {
	f.start.code(c)
	c.Bool(&f.idle)
	c.NonNegative(&f.longest, &f.second)
	c.Float(&f.record.value, &f.suspect.value)
	c.Count(&f.record.runs, &f.suspect.runs)
}
