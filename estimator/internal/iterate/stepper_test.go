package iterate_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/sa"
)

func TestStepsWorkedByHand(t *testing.T) {
	unit := sa.Schedule{Gain: 1}
	for name, tc := range map[string]struct {
		config           sa.Config
		directions, want []float64
	}{
		"momentum": {sa.Config{Schedule: unit, Momentum: sa.Momentum{Decay: 0.5}}, []float64{4, 4, 0}, []float64{4, 10, 13}},
		"Nesterov": {sa.Config{Schedule: unit, Momentum: sa.Momentum{Decay: 0.5, Nesterov: true}}, []float64{4, 4, 0}, []float64{6, 13, 14.5}},
		"Kesten":   {sa.Config{Schedule: sa.Schedule{Gain: 1, Power: 1, Adaptation: sa.Kesten}}, []float64{6, 6, -6, -6, 6, 6}, []float64{6, 12, 6, 3, 6, 8}},
		"AdaGrad":  {sa.Config{Schedule: sa.Schedule{Gain: 1, Adaptation: sa.AdaGrad}}, []float64{0, 3e-200, 0, -4e-200}, []float64{0, 1, 1, 0.2}},
	} {
		r := truth.Must(iterate.NewRecursion(tc.config, []float64{0}, iterate.Box{}))
		for i, d := range tc.directions {
			if err := r.Move([]float64{d}); err != nil {
				t.Fatal(err)
			}
			truth.Near(t, fmt.Sprint(name, ", iterate ", i+1), r.X()[0], tc.want[i], 1e-15)
		}
	}
}

func TestARefusedMoveLeavesNoMomentum(t *testing.T) {
	r := truth.Must(iterate.NewRecursion(sa.Config{Schedule: sa.Schedule{Gain: 1}, Momentum: sa.Momentum{Decay: 0.9}}, []float64{0, 0}, iterate.Box{}))
	if r.Move([]float64{1, math.Inf(1)}) == nil || r.Move([]float64{0, 0}) != nil || r.X()[0] != 0 {
		t.Errorf("the iterate is %v; want the start", r.X())
	}
}
