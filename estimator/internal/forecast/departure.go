package forecast

import (
	"math"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// A reading has departed from the daily curve at departureScore times the RMS distance, over about
	// departureMemory seconds. Nothing has until the curve has been watched for minWatched.
	departureScore  = 7
	departureMemory = 14 * secondsPerDay
	minWatched      = secondsPerDay
	// A departure that ends by itself makes room for the next of its size, times recordMargin, but at most for
	// recordGrowth times the limit. That room fades over recordMemory seconds.
	recordMargin, recordGrowth = 1.5, 3
	recordMemory               = 60 * secondsPerDay
	// One that keeps to its side for stepReadings and for stepSeconds is a step of the level.
	stepReadings, stepSeconds = 6, secondsPerDay
	// A second step within probation ordinary seconds shows that the curve itself is wrong.
	probation = 3 * secondsPerDay
)

// A departure is a stretch of readings further from the daily curve than this signal has been. It may be a
// fault, or a new level. Either way no forecast has been checked there, so none may count on a return, and
// no curve may learn it as a part of the cycle. The rule is empirical.
type departure struct {
	// meanSquare is of the distances in watched seconds, and record is the room that departures have made.
	watched, meanSquare, record float64
	// distance is the latest reading's, and limit is what would have been no departure.
	distance, limit float64
	// mean is the mean distance of the present departure, which has lasted so many seconds.
	mean   running.Mean
	lasted float64
	// probation is the seconds that are left of it.
	probation float64
}

// observe takes a reading's distance from the curve. It returns the part of that which
// is not to be learnt, or else the step by which all that was learnt is to move.
func (d *departure) observe(distance, noise float64, t *timeline) (excess, step float64) {
	d.distance, d.limit = distance, max(departureScore*max(math.Sqrt(d.meanSquare), noise), d.record)
	if d.watched < minWatched {
		d.limit = max(d.limit, math.Abs(distance))
	}
	gap, departed := t.gap(), d.beyond() > 0
	if gap > 0 && !departed {
		d.watched, d.probation = min(d.watched+gap, departureMemory), max(d.probation-gap, 0)
		d.meanSquare = running.Flush(d.meanSquare + min(gap/d.watched, 1)*(distance*distance-d.meanSquare))
	}
	d.record = running.Flush(d.record * (1 - t.step(recordMemory)))
	if d.mean.Count > 0 && (!departed || distance*d.mean.Value < 0) {
		d.record = max(d.record, min(recordMargin*math.Abs(d.mean.Value), recordGrowth*d.limit))
		d.mean, d.lasted = running.Mean{}, 0
	}
	if !departed {
		return 0, 0
	}
	d.mean.Add(distance, codec.MaxCount)
	if d.lasted += gap; d.mean.Count < stepReadings || d.lasted < stepSeconds {
		return distance * (1 - d.familiarity()), 0
	}
	step, d.distance = d.mean.Value, distance-d.mean.Value
	if d.probation > 0 { // it must be free to learn
		d.watched = 0
	}
	d.mean, d.lasted, d.probation = running.Mean{}, 0, probation
	return 0, step
}

// beyond is how far the latest reading is past the limit.
func (d *departure) beyond() float64 { return max(math.Abs(d.distance)-d.limit, 0) }

// familiarity is 1, and falls towards 0 past the limit.
func (d *departure) familiarity() float64 {
	if d.beyond() == 0 {
		return 1
	}
	ratio := d.limit / d.distance
	return ratio * ratio * ratio * ratio
}

func (d *departure) code(c *codec.Codec) {
	c.Between(0, maxSize, &d.watched, &d.record, &d.limit, &d.lasted, &d.probation)
	c.Between(0, maxSquare, &d.meanSquare)
	c.Within(maxSize, &d.distance, &d.mean.Value)
	c.Count(&d.mean.Count)
}
