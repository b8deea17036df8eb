package forecast

import (
	"math"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// A reading is far from a forecast at farErrors times the RMS error of about errorMemory
	// readings, of which minErrors must have been seen, and at the whole width of its interval.
	farErrors              = 7
	errorMemory, minErrors = 1000, 32
	// In that RMS, an error counts for at most maxFar times what is far.
	maxFar = 2
	// minFar far readings are unusual, until backRun in a row are not far.
	minFar, backRun = 3, 2
	// The signal has stepped to a new normal when settledRun readings in a row
	// are near their own forecasts again, or after longestEpisode in any case.
	settledRun, longestEpisode = 12, 100
	// Each episode moves the habit habitGain of the way up to its size, which counts as at most maxHabit
	// times what is far. What is within habitMargin times the habit is usual. It fades over habitMemory seconds.
	habitGain, habitMargin, maxHabit = 0.2, 2, 1000
	habitMemory                      = 365 * secondsPerDay
)

// An episode is a run of readings that are far from what was expected when it began. Their own forecasts
// would not do, since those follow a fault within a reading or two. The rule is empirical.
type episode struct {
	squaredError running.Mean
	// habit is the size of the episodes that recur, as those of a kettle do.
	habit float64

	// expected moves with the daily cycle alone. limit is what is far from it, and size the furthest so far.
	expected, limit, size float64
	// length counts the readings of the present episode, and is 0 if there is none. Of them far
	// were far, and unusual were beyond the habit too. back and settled count the latest runs.
	length, far, unusual, back, settled uint8
}

// A comparison is of one reading.
type comparison struct {
	reading  float64
	forecast Forecast
	// level is the tracker's before the reading, and cycleChange how far the daily curve has moved since.
	level, cycleChange float64
	// away says that the reading before was already far from all that is known, so that this one may be the return.
	away bool
}

func (e *episode) observe(c comparison) {
	miss := math.Abs(c.reading - c.forecast.Value)
	limit := max(farErrors*math.Sqrt(e.squaredError.Value), c.forecast.Upper-c.forecast.Lower)
	switch {
	case e.length > 0:
		e.expected = confine(e.expected + c.cycleChange)
		e.follow(c.reading, miss)
	case c.away:
	case min(miss, math.Abs(c.reading-c.level)) > limit && e.squaredError.Count >= minErrors: // else the forecast may be at fault
		e.expected, e.limit = c.forecast.Value, limit
		e.follow(c.reading, miss)
	}
	if limit > 0 {
		miss = min(miss, maxFar*limit)
	}
	e.squaredError.Add(miss*miss, errorMemory)
}

func (e *episode) follow(y, miss float64) {
	distance := math.Abs(y - e.expected)
	e.length++
	if e.back++; distance > e.limit {
		e.back, e.far, e.size = 0, e.far+1, max(e.size, distance)
		if distance > habitMargin*e.habit {
			e.unusual++
		}
	}
	if e.settled++; miss > e.limit {
		e.settled = 0
	}
	if e.back >= backRun || e.back > 0 && e.far < minFar-1 || e.settled >= settledRun || e.length >= longestEpisode {
		e.end()
	}
}

func (e *episode) end() {
	if e.far >= minFar {
		e.habit += habitGain * max(min(e.size, maxHabit*e.limit)-e.habit, 0)
	}
	*e = episode{squaredError: e.squaredError, habit: e.habit}
}

func (e *episode) age(t *timeline) { e.habit = running.Flush(e.habit * (1 - t.step(habitMemory))) }

// readings is how many are unusual, or 0 if too few are.
func (e *episode) readings() int {
	if e.unusual < minFar {
		return 0
	}
	return int(e.unusual)
}

func (e *episode) code(c *codec.Codec) {
	codeSizes(c, maxSquare, &e.squaredError)
	c.Within(maxSize, &e.habit, &e.expected, &e.limit, &e.size)
	for _, count := range [...]*uint8{&e.length, &e.far, &e.unusual, &e.back, &e.settled} {
		codec.Bounded(c, count, math.MaxUint8)
	}
}
