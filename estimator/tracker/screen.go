package tracker

import (
	"math"

	"github.com/monro/monro/internal/codec"
)

const (
	// A reading over surpriseScore standard deviations from its forecast is a surprise.
	surpriseScore = 4
	// jumpRun surprises in a row on one side are a jump. It takes one more on a spiky signal,
	// where minJudged surprises or more have lasted by under spikyLasting on average.
	jumpRun      = 3
	minJudged    = 4
	spikyLasting = 0.25
	// lastingMemory is how many surprises show whether they tend to last.
	lastingMemory = 16
	// When over burstRate of about the last burstMemory readings surprise, the noise has grown.
	burstMemory = 8
	burstRate   = 0.35
)

// A verdict is what a reading is taken for.
type verdict int

const (
	ordinary verdict = iota
	spike            // to be skipped
	jump             // the level has moved
	burst            // the noise has grown
)

// A screen tells spikes from jumps. A surprise is a spike until it has lasted,
// unless this signal's surprises have mostly lasted: then it is a jump at once.
type screen struct {
	keepOutliers bool

	// run counts the surprises in a row on one side, with that side's sign.
	run  float64
	rate float64
	// lasting is the mean share of a surprise that the next reading kept.
	lasting float64
	judged  uint64
	// openMiss is the surprise that awaits its next reading, or 0. It was measured from openForecast.
	openMiss, openForecast float64

	spikes, jumps uint64
	// held is how many of the spikes belong to the present run, and jumped says that it has been counted as a jump.
	held   uint64
	jumped bool
}

func (s *screen) judge(y, forecast float64, surprise bool) verdict {
	if s.openMiss != 0 {
		s.judged++
		s.lasting += gain(s.judged+1, lastingMemory) * (clamp((y-s.openForecast)/s.openMiss, 0, 1) - s.lasting)
		s.openMiss = 0
	}
	s.rate -= s.rate / burstMemory
	if !surprise {
		s.run = 0
		return ordinary
	}
	if s.run == 0 {
		s.openMiss, s.openForecast = y-forecast, forecast
	}
	side := sign(y - forecast)
	if s.run*side <= 0 {
		s.run, s.held, s.jumped = 0, 0, false
	}
	s.run += side
	s.rate += 1.0 / burstMemory
	patience := float64(jumpRun)
	if s.judged >= minJudged && s.lasting < spikyLasting {
		patience++
	}
	switch {
	case s.rate > burstRate && (s.keepOutliers || s.held != jumpRun):
		s.run, s.rate, s.openMiss = 0, 0, 0
		return burst
	case s.keepOutliers:
		return ordinary
	case math.Abs(s.run) < patience && s.lasting <= 0.5:
		s.spikes++
		s.held++
		return spike
	}
	if !s.jumped {
		s.jumps++
	}
	s.spikes -= s.held // they were the start of this jump
	s.held, s.jumped = 0, true
	return jump
}

func (s *screen) code(c *codec.Codec) {
	c.Float(&s.run, &s.rate, &s.lasting, &s.openMiss, &s.openForecast)
	c.Count(&s.judged)
	c.Uint(&s.spikes)
	c.Count(&s.jumps, &s.held)
	c.Bool(&s.jumped)
}
