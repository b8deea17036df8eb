package health

import (
	"math"

	"github.com/monro/monro/internal/codec"
)

const (
	// The range counts as at least minQuanta wide. Far means as far again, and more
	// while the readings are not many times youngReadings.
	minQuanta     = 4
	youngReadings = 1000
	// A leap is leapRatio times the largest step before.
	leapRatio = 3
	// An excursion that has moved liveMoves times earns a credit for each reading, and one that has
	// moved at all earns visitCredit on its return. At fullCredit its level is usual. A constant code earns none.
	liveMoves   = 4
	visitCredit = 100
	fullCredit  = 300
)

// A span is a closed range of values.
type span struct{ low, high float64 }

func (s span) width() float64 { return s.high - s.low }

func (s span) distance(y float64) float64 { return max(0, s.low-y, y-s.high) }

func (s span) with(y float64) span { return span{min(s.low, y), max(s.high, y)} }

func (s span) hasAtEdge(y float64) bool {
	return min(math.Abs(y-s.low), math.Abs(y-s.high)) <= edgeShare*s.width()
}

// excursion watches for a level that leaps far outside the range that the median
// of three readings has had. A signal that walks there takes its range along.
type excursion struct {
	usual span
	// median is the latest that was usual, and largestStep the most that it has moved at once.
	median, largestStep float64

	raised bool
	start  since
	// reached is the median that was last far out, and moves is how often it has changed there.
	reached       float64
	moves, credit uint64
}

func (x *excursion) far(p *past) float64 {
	return max(x.usual.width(), minQuanta*p.quantum) * (1 + youngReadings/float64(p.count))
}

func (x *excursion) isLeap(p *past, y float64) bool { return p.warm() && x.isFar(p, y) }

func (x *excursion) isFar(p *past, y float64) bool {
	return math.Abs(y-x.median) > leapRatio*x.largestStep && x.usual.distance(y) > x.far(p)
}

func (x *excursion) observe(p *past, level float64, held bool) {
	switch {
	case p.count <= 3:
		x.usual, x.median = span{p.median, p.median}, p.median
	case x.raised:
		x.follow(p)
	case x.isLeap(p, p.latest) && x.usual.distance(level) > x.far(p):
		x.raised, x.start, x.reached, x.moves = true, p.now(), p.latest, 0
		if p.latest == 0 || held { // a constant is then no sign of a code: a load may have switched off
			x.moves = 1
		}
	}
	if !x.raised && !x.isLeap(p, p.median) {
		x.usual, x.largestStep, x.median = x.usual.with(p.median), max(x.largestStep, math.Abs(p.median-x.median)), p.median
	}
}

func (x *excursion) follow(p *past) {
	near := x.far(p) / 2
	switch away := x.usual.distance(p.median) > near; {
	case !away && x.usual.distance(p.latest) <= near:
		if x.raised, x.median = false, p.median; x.moves > 0 {
			x.credit += visitCredit
		}
	case away && p.median != x.reached:
		x.reached, x.moves = p.median, x.moves+1
	}
	if x.raised && x.moves >= liveMoves {
		if x.credit++; x.usual.low == 0 && x.reached > 0 { // what was off or dark has come on
			x.credit = fullCredit
		}
	}
	if x.credit >= fullCredit {
		x.raised, x.credit, x.median, x.usual = false, 0, p.median, x.usual.with(x.reached)
	}
}

func (x *excursion) code(c *codec.Codec) {
	c.Float(&x.usual.low, &x.usual.high, &x.median, &x.largestStep, &x.reached)
	c.Bool(&x.raised)
	x.start.code(c)
	c.Count(&x.moves, &x.credit)
}
