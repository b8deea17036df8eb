package root

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/codec"
)

// Textbook is what [RobbinsMonro] needs set by hand.
type Textbook struct {
	sa.Config
	// Decreasing says that the response falls as the parameter rises.
	Decreasing bool
}

// RobbinsMonro is the recursion of Robbins and Monro (1951),
//
//	x <- clamp(x - step(n) (y - target)),
//
// which is stochastic gradient descent when it is told gradients.
//
// Let the response have slope λ at the root, and noise of deviation s. With the
// steps c/n and 2cλ > 1, n Var(x) tends to c²s²/(2cλ - 1). With steps that fall
// more slowly, n Var of the average tends to s²/λ², the least possible, whatever
// the gain. The interval holds once the start has been forgotten. Notices say
// when the schedule overshoots, stalls, has the wrong sign or presses on a bound.
type RobbinsMonro struct {
	ledger
	sign      float64
	recursion *iterate.Recursion
	direction []float64
	diagnosis diagnosis
	diverged  bool
	warnings  []estimator.Notice
}

// NewRobbinsMonro returns a root finder that stands at the start.
func NewRobbinsMonro(p Problem, settings Textbook) (*RobbinsMonro, error) {
	checked, err := p.checked()
	if err != nil {
		return nil, err
	}
	recursion, err := iterate.NewRecursion(settings.Config, checked.Start, checked.Box)
	if err != nil {
		return nil, estimator.Within("robbins_monro", err)
	}
	r := &RobbinsMonro{
		ledger: newLedger(checked), sign: -1, recursion: recursion, direction: make([]float64, checked.Width()),
		diagnosis: newDiagnosis(checked, settings.Momentum.Decay), warnings: settings.Warnings(),
	}
	if settings.Decreasing {
		r.sign = 1
	}
	return r, nil
}

// Ask opens a trial at the present iterate.
func (r *RobbinsMonro) Ask() (estimator.Trial, error) {
	if r.diverged {
		return estimator.Trial{}, fmt.Errorf("%w; use a smaller gain or set bounds, and check the sign", estimator.ErrDiverged)
	}
	return r.issue(true, func(point []float64) (_, _ uint64) {
		copy(point, r.recursion.X())
		return 0, 0
	})
}

// Tell takes one step. After divergence it counts the result and stays put.
func (r *RobbinsMonro) Tell(id uint64, values []float64) error {
	t, moved, err := r.take(id, values)
	switch {
	case err != nil || r.diverged:
	case moved:
		r.recursion.MoveTo(r.safe)
	case !t.scout:
		floats.ScaleTo(r.direction, r.sign, r.residual)
		r.diagnosis.add(t.point, r.direction)
		r.diverged = r.recursion.Move(r.direction) != nil || r.ranAway()
	}
	return err
}

func (r *RobbinsMonro) ranAway() bool {
	for i, x := range r.recursion.X() {
		if !r.bounded(i) && math.Abs(x-r.Start[i]) > runaway*(1+math.Abs(r.Start[i])) {
			return true
		}
	}
	return false
}

// Fail goes halfway back to the latest point that gave a result, and after another failure all the way.
func (r *RobbinsMonro) Fail(id uint64) error {
	t, err := r.miss(id)
	if err != nil || r.diverged || t.scout || slices.Equal(r.recursion.X(), r.safe) {
		return err
	}
	back := r.safe
	if r.streak == 1 {
		back = slices.Clone(r.recursion.X())
		r.retreat(back)
	}
	r.recursion.MoveTo(back)
	return nil
}

// Estimate has one component per parameter. Before the first result and after
// divergence it has no value, only the last iterate.
func (r *RobbinsMonro) Estimate() estimator.Estimate {
	e := r.recursion.Estimate(r.Names)
	if e.Count = r.count; e.Count > 0 {
		e.Status = max(e.Status, estimator.WarmingUp)
	}
	if r.diverged || r.results == 0 {
		for i, x := range r.recursion.X() {
			e.Components[i] = estimator.Component{Label: r.Names[i], Last: &x}
		}
	}
	if r.diverged {
		e.Status = estimator.Diverged
		e.Note(estimator.Diverging, "The iterate ran away and was stopped. Create the estimator again with a smaller gain or with bounds, and check whether the response is decreasing.")
	}
	if !r.diverged || r.diagnosis.verdict == reversed {
		r.diagnosis.report(&e)
	}
	r.noteFailures(&e)
	return e
}

// Warnings reports a schedule that cannot converge.
func (r *RobbinsMonro) Warnings() []estimator.Notice { return slices.Clone(r.warnings) }

// AppendBinary saves the state.
func (r *RobbinsMonro) AppendBinary(b []byte) ([]byte, error) { return codec.Append(b, r.code) }

// UnmarshalBinary restores a saved state.
func (r *RobbinsMonro) UnmarshalBinary(data []byte) error { return codec.Read(data, r.code) }

func (r *RobbinsMonro) code(c *codec.Codec) {
	r.ledger.code(c)
	c.Bool(&r.diverged)
	r.recursion.Code(c)
	r.diagnosis.code(c)
}
