package tuner

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/sa"
)

const (
	// maxInteger leaves every whole number and its halves exact.
	maxInteger = 1e15
	// slack keeps a move within its limit however the caller rounds in checking it.
	slack = 1 - 1e-9
)

// An axis is a checked parameter. A value is in the user's units; its coordinate
// is the value or its logarithm; its share is the coordinate scaled to [0, 1].
type axis struct {
	name            string
	min, max, start float64
	integer, log    bool
	origin, span    float64 // of the coordinate
	maxMove         float64
}

// A space is the box that is searched. With maxMove 0, moves have no limit.
type space struct {
	axes    []axis
	maxMove float64
}

func newSpace(parameters []sa.Parameter, maxMove float64) (space, error) {
	checked, err := iterate.NewSpace(parameters)
	if err != nil {
		return space{}, err
	}
	s := space{axes: make([]axis, 0, len(parameters)), maxMove: maxMove}
	for i, p := range parameters {
		a, err := newAxis(p, checked.Start[i])
		if err != nil {
			return space{}, estimator.Within(fmt.Sprintf("parameters[%d]", i), err)
		}
		a.maxMove = maxMove
		s.axes = append(s.axes, a)
	}
	return s, nil
}

func newAxis(p sa.Parameter, start float64) (axis, error) {
	for _, given := range []struct {
		field string
		value *float64
	}{{"min", p.Min}, {"max", p.Max}, {"start", p.Start}} {
		switch v := given.value; {
		case v == nil && given.field != "start":
			return axis{}, estimator.Invalid(given.field, nil, "a number, since a tuner needs both bounds")
		case v != nil && p.Integer && (*v != math.Round(*v) || math.Abs(*v) > maxInteger):
			return axis{}, estimator.Invalid(given.field, *v, "a whole number of size at most 1e15, since the parameter is an integer")
		}
	}
	if p.Log && *p.Min <= 0 {
		return axis{}, estimator.Invalid("min", *p.Min, "a number above 0, since the parameter is on a log scale")
	}
	a := axis{name: p.Name, min: *p.Min, max: *p.Max, start: start, integer: p.Integer, log: p.Log}
	a.origin = a.coordinate(a.min)
	if a.span = a.coordinate(a.max) - a.origin; a.span <= 0 {
		return axis{}, estimator.Invalid("max", a.max, "a number whose logarithm differs from that of min")
	}
	if p.Start == nil && a.log {
		a.start = a.at(0.5)
	}
	a.start = a.round(a.start)
	return a, nil
}

func clamp(v, lo, hi float64) float64 { return min(max(v, lo), hi) }

func (a axis) coordinate(value float64) float64 {
	if a.log {
		return math.Log(value)
	}
	return value
}

// value is the inverse of coordinate, within the bounds. It gives them, and the start, exactly.
func (a axis) value(coordinate float64) float64 {
	if !a.log {
		return clamp(coordinate, a.min, a.max)
	}
	for _, exact := range []float64{a.start, a.min, a.max} {
		if coordinate == math.Log(exact) {
			return exact
		}
	}
	return clamp(math.Exp(coordinate), a.min, a.max)
}

func (a axis) share(value float64) float64 { return (a.coordinate(value) - a.origin) / a.span }

// at is the inverse of share, within the bounds. It gives them, and the start, exactly.
func (a axis) at(share float64) float64 {
	switch {
	case share >= 1:
		return a.max
	case share == a.share(a.start):
		return a.start
	}
	return a.value(a.origin + share*a.span)
}

// round gives the nearest value that the parameter can take.
func (a axis) round(value float64) float64 {
	if a.integer {
		return math.Floor(value + 0.5)
	}
	return value
}

// above is the share that a rise from a value by some distance takes up.
func (a axis) above(value, distance float64) float64 {
	if a.log {
		return math.Log1p(distance/value) / a.span
	}
	return distance / a.span
}

// window is the range of values within max_move of a centre. On a log scale the
// limit binds both the difference and the ratio. An integer may always move by 1.
func (a axis) window(centre float64) (lo, hi float64) {
	if a.maxMove == 0 {
		return a.min, a.max
	}
	centre = a.round(centre)
	limit := a.maxMove
	if !a.integer {
		limit *= slack
	}
	down, up := limit*(a.max-a.min), limit*(a.max-a.min)
	if a.log {
		down, up = min(down, -centre*math.Expm1(-limit*a.span)), min(up, centre*math.Expm1(limit*a.span))
	}
	if a.integer {
		down, up = max(1, math.Floor(down)), max(1, math.Floor(up))
	}
	return max(a.min, centre-down), min(a.max, centre+up)
}

// pair turns two wanted values into the sides of a pair within the window. Integers
// are rounded at random, so that the mean pair follows the centre between whole
// numbers, and are parted, the first above the second if rising, where they would be equal.
func (a axis) pair(centre, first, second float64, rising bool, rng *rand.Rand) (float64, float64) {
	lo, hi := a.window(centre)
	if !a.integer {
		return clamp(first, lo, hi), clamp(second, lo, hi)
	}
	dither := rng.Float64()
	p, q := clamp(math.Floor(first+dither), lo, hi), clamp(math.Floor(second+dither), lo, hi)
	if math.Abs(first-second) > 1 && p != q {
		return p, q
	}
	low := clamp(math.Floor((first+second-1)/2+dither), lo, hi-1)
	if rising {
		return low + 1, low
	}
	return low, low + 1
}

// reaches reports whether a point is within max_move of a centre.
func (s space) reaches(centre, point []float64) bool {
	for i, a := range s.axes {
		if lo, hi := a.window(centre[i]); point[i] < lo || point[i] > hi {
			return false
		}
	}
	return true
}

// toward returns the point nearest to a goal that is within max_move of a centre.
func (s space) toward(centre, goal []float64) []float64 {
	return s.each(func(i int, a axis) float64 {
		lo, hi := a.window(centre[i])
		return clamp(goal[i], lo, hi)
	})
}

func (s space) round(point []float64) []float64 {
	return s.each(func(i int, a axis) float64 { return a.round(point[i]) })
}

// each makes a vector with one number per axis.
func (s space) each(f func(i int, a axis) float64) []float64 {
	v := make([]float64, len(s.axes))
	for i, a := range s.axes {
		v[i] = f(i, a)
	}
	return v
}

// holds reports whether a point, or the start of one, is within the bounds.
func (s space) holds(point []float64) bool {
	for i, v := range point {
		if v < s.axes[i].min || v > s.axes[i].max {
			return false
		}
	}
	return true
}
