package root

import (
	"fmt"
	"math"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/trials"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/codec"
)

// runaway is the distance from the start, in units of 1 + |start|, that counts as divergence.
const runaway = 1e12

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
// the gain. The interval holds once the start has been forgotten.
type RobbinsMonro struct {
	problem
	sign      float64
	recursion *sa.Recursion
	direction []float64
	open      trials.Open[struct{}]
	count     uint64
	diverged  bool
	warnings  []estimator.Notice
}

// NewRobbinsMonro returns a root finder that stands at the start.
func NewRobbinsMonro(p Problem, settings Textbook) (*RobbinsMonro, error) {
	checked, err := p.checked()
	if err != nil {
		return nil, err
	}
	recursion, err := sa.NewRecursion(settings.Config, checked.Start, checked.Box)
	if err != nil {
		return nil, estimator.Within("robbins_monro", err)
	}
	r := &RobbinsMonro{problem: checked, sign: -1, recursion: recursion, direction: make([]float64, checked.Width()), warnings: settings.Warnings()}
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
	if err := r.open.CheckRoom(); err != nil {
		return estimator.Trial{}, err
	}
	return estimator.Trial{ID: r.open.Add(struct{}{}), Point: slices.Clone(r.recursion.X())}, nil
}

// Tell takes one step. After divergence it counts the result and stays put.
func (r *RobbinsMonro) Tell(id uint64, values []float64) error {
	if err := estimator.CheckValues(values, r.Width(), estimator.MaxMagnitude); err != nil {
		return err
	}
	if _, err := r.open.Take(id); err != nil {
		return err
	}
	r.count++
	if r.diverged {
		return nil
	}
	for i, y := range values {
		r.direction[i] = r.sign * (y - r.target[i])
	}
	r.diverged = r.recursion.Move(r.direction) != nil || r.ranAway()
	return nil
}

func (r *RobbinsMonro) ranAway() bool {
	for i, x := range r.recursion.X() {
		bounded := !math.IsInf(r.Max[i]-r.Min[i], 0)
		if !bounded && math.Abs(x-r.Start[i]) > runaway*(1+math.Abs(r.Start[i])) {
			return true
		}
	}
	return false
}

// Fail counts the trial and stays put: the recursion has no step without a result.
func (r *RobbinsMonro) Fail(id uint64) error {
	_, err := r.open.Take(id)
	if err == nil {
		r.count++
	}
	return err
}

// Abandon closes a trial without a result.
func (r *RobbinsMonro) Abandon(id uint64) error {
	_, err := r.open.Take(id)
	return err
}

// Estimate has one component per parameter. Before the first result and after
// divergence it has no value, only the last iterate.
func (r *RobbinsMonro) Estimate() estimator.Estimate {
	e := r.recursion.Estimate(r.Names)
	e.Count = r.count
	if r.diverged || r.count == 0 {
		for i, x := range r.recursion.X() {
			e.Components[i] = estimator.Component{Label: r.Names[i], Last: &x}
		}
	}
	if r.diverged {
		e.Status = estimator.Diverged
		e.Note(estimator.Diverging, "The iterate ran away and was stopped. Create the estimator again with a smaller gain or with bounds, and check whether the response is decreasing.")
	}
	return e
}

// Warnings reports a schedule that cannot converge.
func (r *RobbinsMonro) Warnings() []estimator.Notice { return slices.Clone(r.warnings) }

// AppendBinary saves the state.
func (r *RobbinsMonro) AppendBinary(b []byte) ([]byte, error) { return codec.Append(b, r.code) }

// UnmarshalBinary restores a saved state.
func (r *RobbinsMonro) UnmarshalBinary(data []byte) error { return codec.Read(data, r.code) }

func (r *RobbinsMonro) code(c *codec.Codec) {
	c.Version(stateVersion)
	c.Uint(&r.count)
	c.Bool(&r.diverged)
	r.recursion.Code(c)
	r.open.Code(c, func(*struct{}) {})
}
