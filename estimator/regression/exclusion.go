package regression

import (
	"math"
	"math/bits"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// Up to restartRows are few enough to lose, for the sake of a suspect that is found among them.
	restartRows = 256
	// A target is far from its mean at farSpreads.
	farSpreads = 3
	// descentDoubtWidths allows for intervals that are too narrow at first.
	descentDoubtWidths = 2.5
)

// exclusion is the [referee] of [SGD], which leaves rows with a suspect out. Even a true
// one would swell its column's spread, after which the standardised values of all
// other rows are near 0, and their steps no longer move the coefficient.
//
// The model is then the fit of the others, and a suspect is judged by how far the mean of its rows lies from that.
type exclusion struct {
	suspects
	model *descent
}

func newExclusion(d *descent) *exclusion {
	return &exclusion{suspects: newSuspects(len(d.z), 0), model: d}
}

func (x *exclusion) learn(row []float64, number uint64, early []float64) {
	if !x.watch(row, number) || x.pardon(row) {
		x.model.learn(row[:len(row)-1], row[len(row)-1])
	}
	if discoversAt(x.n) && x.discover(early) > 0 {
		x.amend(early)
	}
}

// pardon admits the row's suspects if they keep coming and obey the fit, as an "off" does. It
// asks each time that their number doubles, and reports whether the row is then clear.
func (x *exclusion) pardon(row []float64) bool {
	for i := len(x.list) - 1; i >= 0; i-- {
		u := &x.list[i]
		due := row[u.column] == u.value && !u.late && u.kept >= fewRows && bits.OnesCount64(u.kept) == 1
		if due && x.model.warm() && (!x.rare(u) || x.confirmed(u)) && x.miss(u) <= notableMiss {
			x.admit(i)
		}
	}
	return !x.holdsOne(row)
}

// amend deals with suspects that the model has learned from. It starts again if that loses little.
// Otherwise it keeps those to be reported that are surely codes, which a 0 is not.
func (x *exclusion) amend(early []float64) {
	young, restart := x.model.columns.n <= restartRows, false
	for i := len(x.list) - 1; i >= 0; i-- {
		switch u := &x.list[i]; {
		case !u.late:
		case young && (x.gap(u) >= wideGap || x.codelike(u)):
			restart = true
		case x.gap(u) < vastGap || u.value == 0:
			x.admit(i)
		}
	}
	if !restart {
		return
	}
	x.model.restart()
	x.relearn(x.model, early)
	for i := range x.list {
		x.list[i].late = false
	}
}

// confirmed reports whether the target of a suspect's rows has gone where the suspect should send it.
func (x *exclusion) confirmed(u *suspect) bool {
	last := len(u.mean) - 1
	if !x.model.logistic {
		return math.Abs(x.model.standard(last, u.mean[last])) > farSpreads
	}
	logOdds := x.model.predict(u.mean[:last]).Value
	return logOdds != nil && math.Abs(sigmoid(*logOdds)-u.mean[last]) < minChance
}

func (x *exclusion) miss(u *suspect) float64 {
	return u.miss(x.model, x.model.logistic, math.Sqrt(x.model.squaredError), descentDoubtWidths)
}

func (x *exclusion) report(e *estimator.Estimate) {
	var learned, leftOut []*suspect
	for i := range x.list {
		if u := &x.list[i]; u.late {
			learned = append(learned, u)
		} else if x.wrong(u) {
			leftOut = append(leftOut, u)
		}
	}
	if len(learned) > 0 {
		e.Distrust(Outlier, x.describe(learned, e.Components)+" That sets the column's spread, so sgd cannot find the coefficients. "+outlierCure)
	} else if len(leftOut) > 0 {
		e.Note(Outlier, x.describe(leftOut, e.Components)+" That does not fit the other rows, so sgd leaves it out. "+outlierCure)
	}
}

// wrong applies the standards of a [comparison] to a suspect that was left out.
func (x *exclusion) wrong(u *suspect) bool {
	switch {
	case !x.model.warm():
		return false
	case u.kept == 0:
		return u.value != 0 && x.codelike(u)
	case x.plainCode(u) && !x.confirmed(u):
		return true
	}
	miss := x.miss(u)
	return miss > notableMiss && (x.codelike(u) || miss > decisiveFactor*math.Sqrt(float64(x.n)))
}

func (x *exclusion) size() int { return heap.Of[exclusion](1) + x.suspects.size() }

// code also visits the model's course, which like the referee is absent from version 1.
func (x *exclusion) code(c *codec.Codec) {
	x.suspects.code(c)
	x.model.course.code(c)
}
