// Package angle does arithmetic on readings that wrap round after a turn, such as 360.
package angle

import (
	"math"

	"github.com/monro/monro/estimator"
)

// A turn within these leaves room to count any number of turns.
const minTurn, maxTurn = 1e-20, 1e20

// CheckTurn accepts a turn, or 0 for readings that are no angles.
func CheckTurn(turn float64) error {
	if turn != 0 && !(turn >= minTurn && turn <= maxTurn) {
		return estimator.Invalid("readings.wrap", turn, "the period of the angle, from 1e-20 to 1e20, such as 360")
	}
	return nil
}

// Reduce returns the same direction from 0 up to, but not including, a turn.
func Reduce(x, turn float64) float64 {
	if x = math.Mod(x, turn); x <= 0 {
		x += turn
	}
	if x == turn {
		return 0
	}
	return x
}

// Unwrap adds whole turns to x, to bring it within half a turn of near.
func Unwrap(x, near, turn float64) float64 {
	x = Reduce(x, turn)
	return x + turn*math.Round((near-x)/turn)
}

// Wrap reduces a component's value. Its interval moves along, and so may reach past 0 or a turn.
func Wrap(c *estimator.Component, turn float64) {
	if c.Value == nil {
		return
	}
	reduced := Reduce(*c.Value, turn)
	if c.Bounded() {
		*c.Lower, *c.Upper = reduced-min(*c.Value-*c.Lower, turn/2), reduced+min(*c.Upper-*c.Value, turn/2)
	}
	*c.Value = reduced
}
