package regression

import (
	"fmt"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

// Targets are sorted if they switch less than sortedShare as often as shuffled
// ones would, and those would switch at least minSwitches times.
const sortedShare, minSwitches = 0.25, 40

// classes watches the targets of a logistic model, as the runs test of Wald and Wolfowitz (1940) does.
type classes struct {
	zeros, ones, switches uint64
	lastWasOne            bool
}

func (c *classes) add(one bool) {
	if one != c.lastWasOne && c.zeros+c.ones > 0 {
		c.switches++
	}
	if c.lastWasOne = one; one {
		c.ones++
	} else {
		c.zeros++
	}
}

func (c *classes) report(e *estimator.Estimate) {
	zeros, ones := float64(c.zeros), float64(c.ones)
	switch shuffled := 2 * zeros * ones / (zeros + ones); {
	case shuffled == 0:
		e.Status = estimator.WarmingUp
		e.Note(OneClass, fmt.Sprintf("Every target so far is %d, so the coefficients mean little. Send rows of both classes, mixed.", min(c.ones, 1)))
	case shuffled >= minSwitches && float64(c.switches) < sortedShare*shuffled && !e.Has(estimator.Correlated):
		e.Note(estimator.Correlated, "The targets come in long runs of one class, which biases the coefficients beyond their intervals. Shuffle the rows if you can.")
	}
}

func (c *classes) code(coder *codec.Codec) {
	coder.Count(&c.zeros, &c.ones, &c.switches)
	coder.Bool(&c.lastWasOne)
}
