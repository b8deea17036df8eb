package root

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

const (
	// A round measures each of its points at least twice, and more often where probes cannot grow.
	leastEffort, mostEffort = 2, 128
	// firstTrust is the longest first step, in probes.
	firstTrust = 4
	// overdueRounds without an end are worth a notice.
	overdueRounds = 40
)

// A survey finds the scale of a vector response and comes near its root, by
// Newton's method in a trust region. Each round measures a centre and both ends
// of d probes through it. It then turns and stretches the probes, so that in the
// next round each has an effect just clear of the noise. See [survey.conclude].
type survey struct {
	f *finder
	// x is the best guess. The centre is as near to it as lets the probes, the columns of basis, fit the bounds.
	x, centre []float64
	basis     square
	// Station 0 is the centre; 2j+1 and 2j+2 are the ends of probe j.
	stations       []station
	cursor, effort uint64
	rounds, stalls uint64

	noise []float64
	trust float64
	// expected is the most that each probe should do if the response is linear, in the last round's units, or 0.
	expected, unit []float64
	// The last step left from, where the root seemed to be so many probes away by the
	// matrix toProbes. A distance of 0 says that there is no step to judge.
	from     []float64
	toProbes square
	distance float64
	// trouble is what held up the last round, and culprit the parameter that met a bound.
	trouble trouble
	culprit int
}

type trouble uint8

const (
	untroubled trouble = iota
	weak
	curved
	confined
)

// A station holds the results at one point of a round: their means, and the norms of their deviations.
type station struct {
	count, misses uint64
	mean, scatter []float64
}

func newSurvey(f *finder, x []float64) *survey {
	d := len(x)
	vector := func() []float64 { return make([]float64, d) }
	s := &survey{
		f: f, x: slices.Clone(x), centre: vector(), basis: make(square, d*d), stations: make([]station, 2*d+1),
		effort: leastEffort, trust: firstTrust, noise: vector(), expected: vector(), unit: vector(), from: vector(), toProbes: make(square, d*d),
	}
	for i := range s.stations {
		s.stations[i] = station{mean: vector(), scatter: vector()}
	}
	s.resetProbes()
	s.begin()
	return s
}

func (s *survey) resetProbes() {
	clear(s.basis)
	clear(s.expected)
	for i, x := range s.x {
		s.basis.row(i)[i] = s.f.radius(i, x)
	}
}

// begin starts a round, and reports whether a probe had to be shortened to fit the bounds.
func (s *survey) begin() (shortened bool) {
	for j := range s.x {
		excess := 1.0
		for i, move := range s.basis.column(j) {
			room := min((s.f.Max[i]-s.f.Min[i])/2, farthest*s.f.radius(i, s.f.Start[i]), estimator.MaxMagnitude)
			excess = max(excess, math.Abs(move)/room)
		}
		s.basis.scaleColumn(j, 1/excess)
		shortened = shortened || excess > 1
	}
	for i, x := range s.x {
		extent := floats.Norm(s.basis.row(i), math.Inf(1))
		s.centre[i] = between(x, s.f.Min[i]+extent, s.f.Max[i]-extent)
	}
	for i := range s.stations {
		at := &s.stations[i]
		at.count, at.misses = 0, 0
		clear(at.mean)
		clear(at.scatter)
	}
	return shortened
}

// coordinate i of a station's point.
func (s *survey) coordinate(station uint64, i int) float64 {
	x := s.centre[i]
	if station > 0 {
		x += (float64(station%2)*2 - 1) * s.basis.row(i)[(station-1)/2]
	}
	return s.f.clamp(i, x)
}

// stationOf is nil for a trial that is not at a point of this round.
func (s *survey) stationOf(t ticket) *station {
	slot := t.slot % uint64(len(s.stations))
	for i, x := range t.point {
		if x != s.coordinate(slot, i) {
			return nil
		}
	}
	return &s.stations[slot]
}

func (s *survey) kind() stageKind { return surveying }

// ask goes round the stations that lack results, so a trial that is never told is soon made up for.
func (s *survey) ask(point []float64) uint64 {
	var slot uint64
	for range s.stations {
		slot = s.cursor % uint64(len(s.stations))
		if s.cursor = slot + 1; s.stations[slot].count < s.effort {
			break
		}
	}
	for i := range point {
		point[i] = s.coordinate(slot, i)
	}
	return slot
}

func (s *survey) tell(t ticket, y []float64) stage {
	at := s.stationOf(t)
	if at == nil {
		return nil
	}
	at.count++
	n := float64(at.count)
	for i, v := range y {
		gap := v - at.mean[i]
		at.mean[i] += gap / n
		at.scatter[i] = math.Hypot(at.scatter[i], gap*math.Sqrt((n-1)/n))
	}
	if slices.ContainsFunc(s.stations, func(at station) bool { return at.count < s.effort }) {
		return nil
	}
	return s.conclude()
}

// fail moves the round away from a station that keeps failing.
func (s *survey) fail(t ticket) {
	at := s.stationOf(t)
	if at == nil {
		return
	}
	if at.misses++; at.misses < fallBackAfter+4*at.count {
		return
	}
	slot := t.slot % uint64(len(s.stations))
	switch {
	case slot == 0 || s.stations[0].count == 0:
		s.f.retreat(s.x)
		s.trust = max(s.trust/2, 1)
	case s.stations[((slot-1)^1)+1].count > 0: // the probe's other end works
		for i, x := range s.centre {
			s.x[i] = s.f.clamp(i, x+(x-t.point[i])/2)
		}
	}
	if slot > 0 {
		s.basis.scaleColumn(int(slot-1)/2, 0.5)
	}
	if s.distance = 0; s.rounds > 0 { // until then the probes are a guess
		s.stall()
	}
	s.begin()
}

// stall counts a setback, and answers every other one with more effort, which lets shorter probes do.
func (s *survey) stall() {
	if s.stalls++; s.stalls%2 == 0 {
		s.effort = min(2*s.effort, mostEffort)
	}
}

func (s *survey) report(e *estimator.Estimate) {
	e.Phase = "surveying"
	for i, x := range s.x {
		e.Components[i].Value = &x
	}
	if s.rounds < overdueRounds && s.effort < 8*leastEffort {
		return
	}
	switch s.trouble {
	case weak:
		noteNoSignal(e)
	case confined:
		s.f.noteBound(e, s.culprit)
	case curved, untroubled:
		e.Distrust(Curved, "Newton's method has not settled: the response is far from linear over the distances that the noise calls for, or has no root. Set bounds, start nearer the root, or tell means of several measurements.")
	}
}

func (s *survey) code(c *codec.Codec) {
	c.Floats(s.x, s.centre, s.basis, s.noise, s.expected, s.unit, s.from, s.toProbes)
	c.Float(&s.trust, &s.distance)
	c.Count(&s.cursor, &s.effort, &s.rounds, &s.stalls)
	c.Require(s.effort >= leastEffort, "a round has no trials")
	codec.Bounded(c, &s.trouble, confined)
	codec.Bounded(c, &s.culprit, len(s.x)-1)
	for i := range s.stations {
		at := &s.stations[i]
		c.Count(&at.count, &at.misses)
		c.Floats(at.mean, at.scatter)
	}
}
