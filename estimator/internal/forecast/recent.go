package forecast

import (
	"math"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/estimator/tracker"
	"github.com/monro/monro/internal/codec"
)

const (
	// The noise is the tracker's mean absolute error on about noiseMemory readings that changed.
	// One counts for at most maxNoiseSample times that, and at least minNoiseShare of its change,
	// so that a counter which is forecast exactly still has a scale.
	noiseMemory                   = 100
	maxNoiseSample, minNoiseShare = 10, 0.1
	// A reading is learnt from as if it were at most maxSpike times the noise from the level.
	maxSpike = 16

	// The span is the level's mean distance from the longest mean, over about spanMemory readings.
	spanMemory = 4000
)

// meanMemories are in readings.
var meanMemories = [...]uint64{3, 12, 48, 300}

// recent describes the latest readings, with spikes cut short. It knows nothing of time.
type recent struct {
	count uint64
	// readings has the latest first.
	readings    [4]float64
	means       [len(meanMemories)]float64
	noise, span running.Mean
}

func (r *recent) start(o tracker.Outlook) {
	*r = recent{count: 1}
	r.noise.Add(o.HalfWidth/firstReach, noiseMemory)
	for i := range r.readings {
		r.readings[i] = o.Level
	}
	for i := range r.means {
		r.means[i] = o.Level
	}
}

func (r *recent) latest() float64 { return r.readings[0] }

func (r *recent) distance(level float64) float64 { return math.Abs(level - r.means[len(r.means)-1]) }

// clean learns the noise and the span, and returns the latest reading with any spike cut short.
func (r *recent) clean(now, before tracker.Outlook) float64 {
	r.span.Add(r.distance(now.Level), spanMemory)
	y := clamp(now.Reading, now.Level-maxSpike*r.noise.Value, now.Level+maxSpike*r.noise.Value)
	if change := math.Abs(now.Reading - before.Reading); change > 0 {
		r.noise.Add(min(max(math.Abs(now.Reading-before.Next), minNoiseShare*change), maxNoiseSample*r.noise.Value), noiseMemory)
	}
	return y
}

func (r *recent) shift(by float64) {
	shiftAll(r.readings[:], by)
	shiftAll(r.means[:], by)
}

func shiftAll(values []float64, by float64) {
	for i := range values {
		values[i] = confine(values[i] + by)
	}
}

func (r *recent) add(y float64) {
	r.count++
	copy(r.readings[1:], r.readings[:])
	r.readings[0] = y
	for i, memory := range meanMemories {
		r.means[i] = running.Flush(r.means[i] + running.Gain(r.count, memory)*(y-r.means[i]))
	}
}

func (r *recent) describe(x *features, o tracker.Outlook) {
	y, means := &r.readings, &r.means
	x[trackerSlope], x[aboveLevel] = o.Next-o.Level, y[0]-o.Level
	x[aboveQuickMean], x[aboveShortMean] = y[0]-means[0], y[0]-means[1]
	x[shortAboveMiddle], x[middleAboveLong] = means[1]-means[2], means[2]-means[3]
	x[change1], x[change2], x[change3] = y[0]-y[1], y[1]-y[2], y[2]-y[3]
	x[smallChange] = clamp(x[change1], -r.noise.Value, r.noise.Value)
}

func (r *recent) code(c *codec.Codec) {
	c.Count(&r.count)
	c.AllWithin(maxSize, r.readings[:], r.means[:])
	codeSizes(c, maxSize, &r.noise, &r.span)
}
