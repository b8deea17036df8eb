package iterate

import (
	"math"

	"github.com/monro/monro/estimator/sa"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// A stepper turns directions into displacements. It holds only what its settings need.
type stepper struct {
	schedule sa.Schedule
	momentum sa.Momentum
	// turns and previous are for Kesten's rule, and norms for AdaGrad.
	turns                     uint64
	previous, norms, velocity []float64
}

func newStepper(schedule sa.Schedule, momentum sa.Momentum, width int) stepper {
	room := func(needed bool) []float64 {
		if !needed {
			return nil
		}
		return make([]float64, width)
	}
	return stepper{
		schedule: schedule, momentum: momentum,
		previous: room(schedule.Adaptation == sa.Kesten), norms: room(schedule.Adaptation == sa.AdaGrad), velocity: room(momentum.Decay > 0),
	}
}

// step is the schedule's part of the next step, after so many moves.
func (s *stepper) step(moves uint64) float64 {
	if s.previous != nil {
		moves = s.turns
	}
	return s.schedule.At(moves + 1)
}

// heading is the direction d of coordinate i after AdaGrad and momentum, and what they would then hold.
func (s *stepper) heading(i int, d float64) (heading, norm, velocity float64) {
	if s.norms != nil && d != 0 {
		norm = math.Hypot(s.norms[i], d)
		d /= norm
	} else if s.norms != nil {
		norm = s.norms[i]
	}
	if s.velocity == nil {
		return d, norm, 0
	}
	velocity = s.momentum.Decay*s.velocity[i] + d
	if s.momentum.Nesterov {
		return d + s.momentum.Decay*velocity, norm, velocity
	}
	return velocity, norm, velocity
}

// learn takes note of a direction that has been followed.
func (s *stepper) learn(direction []float64) {
	var agreement float64
	for i, d := range direction {
		_, norm, velocity := s.heading(i, d)
		if s.norms != nil {
			s.norms[i] = norm
		}
		if s.velocity != nil {
			s.velocity[i] = velocity
		}
		if s.previous != nil {
			agreement, s.previous[i] = agreement+d*s.previous[i], d
		}
	}
	if agreement < 0 {
		s.turns++
	}
}

func (s *stepper) size() int {
	return heap.Floats(len(s.previous)) + heap.Floats(len(s.norms)) + heap.Floats(len(s.velocity))
}

func (s *stepper) code(c *codec.Codec) {
	c.Count(&s.turns)
	c.Floats(s.previous, s.norms, s.velocity)
}
