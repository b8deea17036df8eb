package forecast

import (
	"math"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// A reading is far from a forecast at farErrors times the RMS error of about errorMemory
	// readings, of which minErrors must have been seen, and at farWidths of its interval.
	farErrors, farWidths   = 6, 1
	errorMemory, minErrors = 1000, 32
	// In that RMS, an error counts for at most maxFar times what is far.
	maxFar = 2
	// minFar far readings are unusual, until backRun in a row are not far.
	minFar, backRun = 3, 2
	// The signal has stepped to a new normal when settledRun readings in a row
	// are near their own forecasts again, or after longestEpisode in any case.
	settledRun, longestEpisode = 12, 100
	// Each such step moves the usual one by stepGain. A step within stepMargin times that is a habit.
	stepGain, stepMargin = 0.25, 1.5
	// A step counts as at most maxStep times what is far, so that a wild one does not hide all others.
	maxStep = 1000
)

// An episode is a run of readings that are far from what was expected when it began. Their own forecasts
// would not do, since those follow a fault within a reading or two. The rule is empirical.
type episode struct {
	squaredError running.Mean
	// usualStep is the size of the steps that have lasted, as those of a load that is switched do.
	usualStep float64

	// length counts the readings of the present episode, and is 0 if there is none.
	length uint64
	// expected moves with the daily cycle alone, and limit is what is far from it.
	expected, limit float64
	// far counts the readings that were far, and unlike the usual step. The others count runs.
	far, back, settled uint64
}

// observe takes a reading, its forecast, and how far the daily cycle was to move since the one before.
func (e *episode) observe(y float64, forecast Forecast, cycleChange float64) {
	miss := math.Abs(y - forecast.Value)
	limit := max(farErrors*math.Sqrt(e.squaredError.Value), farWidths*(forecast.Upper-forecast.Lower))
	if e.length > 0 {
		e.expected += cycleChange
		e.follow(y, miss)
	} else if miss > limit && e.squaredError.Count >= minErrors {
		e.expected, e.limit = forecast.Value, limit
		e.follow(y, miss)
	}
	miss = min(miss, maxFar*limit)
	e.squaredError.Add(miss*miss, errorMemory)
}

func (e *episode) follow(y, miss float64) {
	distance := math.Abs(y - e.expected)
	e.length++
	if e.back++; distance > e.limit {
		if e.back = 0; distance > stepMargin*e.usualStep || miss > e.limit {
			e.far++
		}
	}
	if e.settled++; miss > e.limit {
		e.settled = 0
	}
	if e.settled == settledRun && e.back == 0 {
		e.usualStep += stepGain * (min(distance, maxStep*e.limit) - e.usualStep)
	}
	if e.back == backRun || e.back > 0 && e.far < minFar-1 || e.settled == settledRun || e.length == longestEpisode {
		*e = episode{squaredError: e.squaredError, usualStep: e.usualStep}
	}
}

func (e *episode) unusual() uint64 {
	if e.far < minFar {
		return 0
	}
	return e.far
}

func (e *episode) code(c *codec.Codec) {
	codeSizes(c, maxSquare, &e.squaredError)
	c.Within(maxSize, &e.usualStep, &e.expected, &e.limit)
	c.Count(&e.length, &e.far, &e.back, &e.settled)
}
