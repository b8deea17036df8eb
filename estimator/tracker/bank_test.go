package tracker

import (
	"math"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/internal/testing/datasets"
)

// The prototype is a separate implementation, which keeps time in seconds. Its input has uneven and equal times.
func TestTheBankMatchesItsPrototype(t *testing.T) {
	var want struct {
		T, Y, Level []float64
		SD          []float64 `json:"level_sd"`
	}
	datasets.JSON(t, "golden/recipe_tracker.json", &want)
	tr := newSelfTuning(Config{})
	tr.inherited = uint64(len(want.Y)) + 1 // the prototype has the rules of the first format
	for i, y := range want.Y {
		tr.observe(y, estimator.Time{UnixNano: int64(want.T[i] * 1e9), Measured: true})
		if i > 0 {
			level := tr.smoother.bank.level(0)
			variance, _, _ := tr.smoother.bank.summary(level)
			truth.Near(t, "the level", level, want.Level[i-1], 1e-9)
			truth.Near(t, "its standard deviation", math.Sqrt(variance), want.SD[i-1], 1e-9)
		}
	}
}
