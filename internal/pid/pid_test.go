package pid

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/optimize"
)

func TestBestIsTheMinimum(t *testing.T) {
	found, err := optimize.Minimize(optimize.Problem{Func: MeanLoss}, Best, &optimize.Settings{FuncEvaluations: 200}, &optimize.NelderMead{})
	if err != nil {
		t.Fatal(err)
	}
	if best := MeanLoss(Best); best-found.F > 1e-5 {
		t.Errorf("the loss is %v at Best, but %v at %v", best, found.F, found.X)
	}
}

func TestLossesAreThoseOfAnotherImplementation(t *testing.T) {
	for want, gains := range map[float64][]float64{3.351: Best, 11.41: Start} {
		if got := MeanLoss(gains); math.Abs(got/want-1) > 0.005 {
			t.Errorf("the loss at %v is %v; want %v", gains, got, want)
		}
	}
}
