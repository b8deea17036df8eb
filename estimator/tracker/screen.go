package tracker

import (
	"math"

	"github.com/monro/monro/estimator/internal/running"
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
	// Two are enough if they agree within the share agreement, and are unlike the spikes so far.
	agreement = 0.25
	// A giant is giantRatio times the largest spike, which fades by spikeFade at each
	// surprise. One of trustedScore standard deviations, which is no chance, is a jump at
	// once if trustedGiants before it have lasted, or one of about its size.
	giantRatio    = 2
	spikeFade     = 1 - 1.0/64
	trustedScore  = 6
	trustedGiants = 2
	// lastingMemory is how many surprises show whether they tend to last, which is by more than half.
	lastingMemory = 16
	lasts         = 0.5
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

// A screen tells spikes from jumps. A surprise is a spike until it has lasted, unless
// this signal's surprises have mostly lasted: then it is a jump at once. Small spikes
// say nothing of a much larger surprise, so those are judged apart.
type screen struct {
	keepOutliers bool
	// held says that values stand until the next, so that none is a spike.
	held bool
	// unsized leaves the sizes of surprises out of the verdict, until they have been learnt.
	unsized bool

	// run counts the surprises in a row on one side, with that side's sign.
	run  float64
	rate float64
	// lasting is the mean share of a surprise that the next reading kept.
	lasting float64
	judged  uint64
	// openMiss is the surprise that awaits its next reading, or 0. It was measured from openForecast.
	openMiss, openForecast float64

	largestSpike, lastGiant float64
	lastingGiants           uint64

	spikes, jumps uint64
	// skipped is how many of the spikes belong to the present run, and jumped says that it has been counted as a jump.
	skipped uint64
	jumped  bool
}

// judge takes a reading, its forecast, and the variance of that, which is infinite while it is unknown.
func (s *screen) judge(y, forecast, variance float64) verdict {
	miss := y - forecast
	agrees := s.openMiss != 0 && math.Abs(y-s.openForecast-s.openMiss) < agreement*math.Abs(s.openMiss)
	returns := s.jumped && s.run*miss < 0 && math.Abs(y-s.openForecast) < agreement*math.Abs(miss)
	if s.close(y); returns { // that was a spike after all
		s.largestSpike, s.lastingGiants = max(s.largestSpike, math.Abs(miss)), 0
	}
	s.rate -= s.rate / burstMemory
	if square(miss) <= square(surpriseScore)*variance {
		s.run = 0
		return ordinary
	}
	if s.run == 0 {
		s.openMiss, s.openForecast = miss, forecast
	}
	side := sign(miss)
	if s.run*side <= 0 {
		s.run, s.skipped, s.jumped = 0, 0, false
	}
	s.run += side
	s.rate += 1.0 / burstMemory
	switch {
	case s.rate > burstRate && (s.keepOutliers || s.skipped != jumpRun):
		s.run, s.rate, s.openMiss = 0, 0, 0
		return burst
	case s.keepOutliers:
		return ordinary
	case math.Abs(s.run) < s.patience(miss, variance, agrees, returns) && !s.jumped:
		s.spikes++
		s.skipped++
		return spike
	}
	if !s.jumped {
		s.jumps++
	}
	s.spikes -= s.skipped // they were the start of this jump
	s.skipped, s.jumped = 0, true
	return jump
}

// close learns how much of the open surprise y has kept.
func (s *screen) close(y float64) {
	if s.openMiss == 0 {
		return
	}
	kept := clamp((y-s.openForecast)/s.openMiss, 0, 1)
	s.judged++
	s.lasting += running.Gain(s.judged+1, lastingMemory) * (kept - s.lasting)
	if s.isGiant(s.openMiss) {
		s.lastGiant = math.Abs(s.openMiss)
		if s.lastingGiants++; kept <= lasts {
			s.lastingGiants = 0
		}
	}
	if s.largestSpike *= spikeFade; kept <= lasts {
		s.largestSpike = max(s.largestSpike, math.Abs(s.openMiss))
	}
	s.openMiss = 0
}

func (s *screen) isGiant(miss float64) bool { return math.Abs(miss) > giantRatio*s.largestSpike }

func (s *screen) trusts(giant, variance float64) bool {
	alike := giant < giantRatio*s.lastGiant && s.lastGiant < giantRatio*giant
	return square(giant) > square(trustedScore)*variance && (s.lastingGiants >= trustedGiants || s.lastingGiants > 0 && alike)
}

// patience is how many surprises in a row make a jump. The latest may agree with the
// one before, or return to where the level was before a jump that has only just been taken.
func (s *screen) patience(miss, variance float64, agrees, returns bool) float64 {
	spiky := s.judged >= minJudged && s.lasting < spikyLasting
	giant, dwarf := s.isGiant(miss), giantRatio*math.Abs(miss) < s.largestSpike
	switch {
	case s.held || s.lasting > lasts:
		return 1
	case !s.unsized && (returns || giant && s.trusts(math.Abs(miss), variance)):
		return 1
	case !s.unsized && agrees && (giant || dwarf && !spiky):
		return 2
	case spiky:
		return jumpRun + 1
	}
	return jumpRun
}

func (s *screen) code(c *codec.Codec, version uint64) {
	c.Float(&s.run, &s.rate, &s.lasting, &s.openMiss, &s.openForecast)
	c.Count(&s.judged)
	c.Uint(&s.spikes)
	c.Count(&s.jumps, &s.skipped)
	c.Bool(&s.jumped)
	if version > 1 {
		c.NonNegative(&s.largestSpike, &s.lastGiant)
		c.Count(&s.lastingGiants)
	}
}
