package forecast

import (
	"math"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	missRate = 0.05
	// firstReach is about what 95% takes, in mean absolute errors of normal noise.
	firstReach         = 2.5
	minReach, maxReach = 0.05, 100
	reachStep          = 0.05
	// After each step of mixStep, evenShare of the mix is shared out evenly.
	mixStep, evenShare = 0.02, 0.001
	// warmErrors are seen before there is a scale. After them one counts for at most maxError times the usual.
	warmErrors = 8
	maxError   = 10
	// No size is over maxOverLively times the mean error of about the last livelyMemory readings that had one.
	maxOverLively, livelyMemory = 100, 10
	// hourMemory is in days.
	hourMemory = 20
)

// errorMemories are in errors. The last is the longest, and fallbackSize stands in for an hour that has not been seen.
var errorMemories = [...]uint64{2, 10, 100, 2000}

const (
	fallbackSize = 2
	// hourSize is where the size of errors in the target's hour of the day comes, after the others.
	hourSize = len(errorMemories)
)

// sizes are several opinions of the next absolute error.
type sizes [hourSize + 1]float64

// A band is an interval about a forecast, with what it was made of. Its scale is 0 if there is none yet.
type band struct {
	sizes               sizes
	hour                uint8
	scale, below, above float64
}

func (b *band) code(c *codec.Codec) {
	c.AllBetween(0, maxSize, b.sizes[:])
	codec.Bounded(c, &b.hour, noHour)
	c.Between(0, maxSize, &b.scale, &b.below, &b.above)
}

// An interval reaches some scales below and above a forecast. The scale is a mix of mean absolute
// errors, recent, slow and by the hour of the day. Each reach is a Robbins-Monro search for its half of
// the misses (Gibbs and Candès 2021), and the mix descends the interval score by exponentiated gradient
// (Kivinen and Warmuth 1997):
//
//	reach *= exp(0.05 (1{missed on its side} - 0.025)),
//	mix_i *= exp(0.02 (20 × 1{missed} - 1) (size_i / scale - 1)).
//
// Both steps are divided by the root of the overlap. The share of misses tends to 5%
// in the long run, whatever the signal; nothing holds it there for a short stretch.
type interval struct {
	count        uint64
	means        [len(errorMemories)]float64
	lively       running.Mean
	mix          sizes
	below, above float64

	// hours holds the mean absolute error of each hour of the day, over so many days. Its unit is the first such above 0.
	hours [hoursPerDay]float32
	unit  float64
	days  [hoursPerDay]uint8
	// thisHour gathers the errors of hour, until that changes.
	hour     uint8
	thisHour running.Mean
}

func newInterval() interval {
	v := interval{below: firstReach, above: firstReach}
	for i := range v.mix {
		v.mix[i] = 1.0 / float64(len(v.mix))
	}
	return v
}

func (v *interval) band(hour uint8) band {
	b := band{hour: hour}
	if v.count < warmErrors {
		return b
	}
	copy(b.sizes[:], v.means[:])
	if b.sizes[hourSize] = v.means[fallbackSize]; hour != noHour && v.days[hour] > 0 {
		b.sizes[hourSize] = v.unit * float64(v.hours[hour])
	}
	for i := range b.sizes {
		b.sizes[i] = clamp(b.sizes[i], 0, maxOverLively*v.lively.Value)
	}
	b.scale = dot(v.mix[:], b.sizes[:])
	b.below, b.above = v.below*b.scale, v.above*b.scale
	return b
}

// learn takes the error of a forecast that had this band.
func (v *interval) learn(b *band, miss, overlap float64) {
	size := math.Abs(miss)
	if b.scale > 0 {
		v.calibrate(b, miss, 1/math.Sqrt(overlap))
		size = min(size, maxError*max(b.scale, v.means[len(v.means)-1]))
	}
	v.count++
	for i, memory := range errorMemories {
		v.means[i] = running.Flush(v.means[i] + running.Gain(v.count, memory)*(size-v.means[i]))
	}
	if size > 0 {
		v.lively.Add(size, livelyMemory)
	}
	v.addToHour(b.hour, size)
}

func (v *interval) calibrate(b *band, miss, pace float64) {
	search := func(reach *float64, missed bool) {
		*reach = clamp(*reach*math.Exp(pace*reachStep*(indicator(missed)-missRate/2)), minReach, maxReach)
	}
	tooLow, tooHigh := miss < -b.below, miss > b.above
	search(&v.below, tooLow)
	search(&v.above, tooHigh)
	gradient, total := pace*mixStep*(indicator(tooLow || tooHigh)/missRate-1), 0.0
	for i, size := range b.sizes {
		v.mix[i] *= math.Exp(clamp(gradient*(size/b.scale-1), -1, 1))
		total += v.mix[i]
	}
	for i := range v.mix {
		v.mix[i] = (1-evenShare)*v.mix[i]/total + evenShare/float64(len(v.mix))
	}
}

func (v *interval) addToHour(hour uint8, size float64) {
	if hour == noHour {
		return
	}
	if hour != v.hour && v.thisHour.Count > 0 {
		v.days[v.hour] = min(v.days[v.hour], hourMemory-1) + 1
		if v.unit == 0 {
			v.unit = v.thisHour.Value
		}
		v.hours[v.hour] += (single(v.thisHour.Value, v.unit) - v.hours[v.hour]) / float32(v.days[v.hour])
		v.thisHour = running.Mean{}
	}
	v.hour = hour
	v.thisHour.Add(size, codec.MaxCount)
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func (v *interval) code(c *codec.Codec) {
	c.Count(&v.count)
	c.AllBetween(0, maxSize, v.means[:])
	c.Singles(v.hours[:])
	c.Between(0, maxSize, &v.unit)
	c.AllBetween(0, 1, v.mix[:])
	c.Between(minReach, maxReach, &v.below, &v.above)
	for i := range v.days {
		codec.Bounded(c, &v.days[i], hourMemory)
	}
	codec.Bounded(c, &v.hour, hoursPerDay-1)
	codeSizes(c, maxSize, &v.lively, &v.thisHour)
}
