package health

import (
	"fmt"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
)

const (
	// From minGaps gaps on, a silence is too long at silenceRatio times the second longest.
	minGaps      = 16
	silenceRatio = 4
	// A sender whose values are held may have nothing to say for a day, after
	// which such devices commonly report anyway. These are in seconds.
	minHeldSilence = 25 * 3600
	minSilence     = float64(timing.MinSilence / time.Second)
	// At each gap a long one fades by gapFade of itself, or by fadeByTime of that gap if that is less.
	gapFade    = 1.0 / 2000
	fadeByTime = 1.0 / 64
	// Pauses are a habit once there have been minPauses, which took habitShare of the time since the first.
	// The time before each pause then counts for pauseKeep as much.
	minPauses  = 3
	habitShare = 0.25
	pauseKeep  = 0.75
)

// A Silence learns how long a sender may be quiet, from the gaps between its measured
// times and from those between its arrivals, which are longer if it sends in batches.
type Silence struct {
	// Held says that the sender reports only changes.
	Held bool

	measured, arrivals gaps
	lastArrival        int64
}

// gaps are in seconds. One that was reported as a silence is a pause, and teaches
// nothing unless pauses are the sender's habit, as nights are of an office.
type gaps struct {
	count           uint64
	longest, second float64

	pauses                    uint64
	lastPause, paused, passed float64
}

// Arrived notes an arrival, in Unix nanoseconds, or nothing at 0.
func (s *Silence) Arrived(at int64) {
	if at > s.lastArrival && s.lastArrival != 0 {
		s.arrivals.add(timing.Seconds(s.lastArrival, at), s.patience())
	}
	s.lastArrival = at
}

// Measured notes the seconds between two measured times.
func (s *Silence) Measured(gap float64) {
	if gap > 0 {
		s.measured.add(gap, s.patience())
	}
}

func (g *gaps) add(gap, patience float64) {
	g.count++
	g.longest -= min(g.longest*gapFade, gap*fadeByTime)
	g.second -= min(g.second*gapFade, gap*fadeByTime)
	if patience == 0 || gap <= patience {
		if g.compete(gap); g.pauses > 0 {
			g.passed += gap
		}
		return
	}
	g.pauses, g.paused, g.passed = g.pauses+1, pauseKeep*g.paused+gap, pauseKeep*g.passed+gap
	if g.pauses >= minPauses && g.paused > habitShare*g.passed {
		g.compete(gap)
		g.compete(g.lastPause)
		g.pauses, g.paused, g.passed = 0, 0, 0
	}
	g.lastPause = gap
}

func (g *gaps) compete(gap float64) {
	g.longest, g.second = max(g.longest, gap), max(g.second, min(g.longest, gap))
}

// Patience is the shortest silence that is too long, or 0 while that is unknown.
func (s *Silence) Patience() time.Duration { return time.Duration(s.patience() * float64(time.Second)) }

// patience is in seconds, as gaps are.
func (s *Silence) patience() float64 {
	if max(s.measured.count, s.arrivals.count) < minGaps {
		return 0
	}
	least := minSilence
	if s.Held {
		least = minHeldSilence
	}
	return max(least, min(silenceRatio*max(s.measured.second, s.arrivals.second), timing.MaxStand))
}

// Report notices a wait that is too long.
func (s *Silence) Report(e *estimator.Estimate, wait estimator.Wait) {
	if patience := s.Patience(); patience > 0 && wait.Served >= patience {
		cure := ` If it reports only when something changes, create the estimator again with "readings": {"held": true}, or --held.`
		if s.Held {
			cure = ""
		}
		e.Note(estimator.Silent, fmt.Sprintf("Nothing has arrived for %v%s, and this sensor is seldom quiet for %v. The estimate is that of its last reading. Check its power, its connection, and whatever forwards its readings.%s",
			wait.Elapsed.Round(time.Second), sinceTime(s.lastArrival), patience.Round(time.Second), cure))
	}
}

// Code saves or restores the state.
func (s *Silence) Code(c *codec.Codec) {
	for _, g := range [...]*gaps{&s.measured, &s.arrivals} {
		c.Count(&g.count, &g.pauses)
		c.NonNegative(&g.longest, &g.second, &g.lastPause, &g.paused, &g.passed)
	}
	c.Int(&s.lastArrival)
}
