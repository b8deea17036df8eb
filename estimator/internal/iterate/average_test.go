package iterate_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/codec"
)

func averageOf(config sa.Averaging, data []float64) *iterate.Average {
	a := truth.Must(iterate.NewAverage(1, config))
	for _, v := range data {
		a.Add([]float64{v})
	}
	return a
}

func read(a *iterate.Average) (estimator.Component, estimator.Status) {
	e, _ := a.Estimate([]string{"x"})
	return e.Components[0], e.Status
}

func oneTo(n int) []float64 {
	k := 0.0
	return truth.Draw(n, func() float64 { k++; return k })
}

func TestModes(t *testing.T) {
	for name, tc := range map[string]struct {
		config  sa.Averaging
		n       int
		want    float64
		status  estimator.Status
		bounded bool
	}{
		"all":                {sa.Averaging{}, 100, 50.5, estimator.Ready, true},
		"after a burn-in":    {sa.Averaging{BurnIn: 90}, 100, 95.5, estimator.Ready, true},
		"during a burn-in":   {sa.Averaging{BurnIn: 90}, 90, 90, estimator.WarmingUp, false},
		"suffix":             {sa.Averaging{Mode: sa.Suffix}, 100, 75.5, estimator.Ready, true},
		"exponential, early": {sa.Averaging{Mode: sa.Exponential, Memory: 21}, 11, 6, estimator.Ready, true},
		"exponential, late":  {sa.Averaging{Mode: sa.Exponential, Memory: 21}, 1000, 990, estimator.Ready, true}, // a window's lag
		"none":               {sa.Averaging{Mode: sa.None}, 100, 100, estimator.Ready, false},
	} {
		c, status := read(averageOf(tc.config, oneTo(tc.n)))
		truth.Near(t, name, *c.Value, tc.want, 1e-9)
		if status != tc.status || c.Bounded() != tc.bounded {
			t.Errorf("%s: status %v, bounded %v; want %v, %v", name, status, c.Bounded(), tc.status, tc.bounded)
		}
	}
}

// The mean of the last k of 1..n is n - (k-1)/2, which gives k away.
func TestSuffixKeepsItsShare(t *testing.T) {
	for _, share := range []float64{0.25, 0.5, 0.9, 1} {
		for n := 64; n < 20_000; n += n / 7 {
			c, _ := read(averageOf(sa.Averaging{Mode: sa.Suffix, Share: share}, oneTo(n)))
			kept := 2*(float64(n)-*c.Value) + 1
			truth.Near(t, fmt.Sprint("the share kept of ", n), kept/float64(n), share, 1.0/64)
		}
	}
}

func TestIntervalFollowsShiftAndScale(t *testing.T) {
	data := truth.Draw(1000, truth.AR(truth.Rand(t), 0.9))
	halfWidth := func(shift, scale float64) float64 {
		moved := make([]float64, len(data))
		for i, v := range data {
			moved[i] = shift + scale*v
		}
		c, _ := read(averageOf(sa.Averaging{}, moved))
		return (*c.Upper - *c.Lower) / 2 / scale
	}
	for _, tc := range [][2]float64{{1e9, 1}, {0, 1e-200}, {0, 1e149}} {
		truth.Near(t, fmt.Sprint("the half-width at shift and scale ", tc), halfWidth(tc[0], tc[1]), halfWidth(0, 1), 1e-5)
	}
}

// One flipped exponent bit makes a batch's sum so large that its spread overflows.
func TestAbsurdSumsAreRefused(t *testing.T) {
	state := truth.Must(codec.Append(nil, averageOf(sa.Averaging{}, append([]float64{0.9}, oneTo(20)...)).Code))
	for bit := range 8 * len(state) {
		state[bit/8] ^= 1 << (bit % 8)
		if a := averageOf(sa.Averaging{}, nil); codec.Read(state, a.Code) == nil {
			if c, _ := read(a); c.Value != nil && (math.IsInf(*c.Value, 0) || !c.Bounded()) {
				t.Errorf("with bit %d flipped the state is accepted, but the estimate overflows", bit)
			}
		}
		state[bit/8] ^= 1 << (bit % 8)
	}
}
