package simulate

import (
	"math"
	"slices"
	"testing"
)

// Each limit is that of theory; the tolerance is four standard errors, and a twentieth for the finite n.
func TestExperimentsAgreeWithTheory(t *testing.T) {
	if testing.Short() {
		t.Skip("a long simulation")
	}
	const n, medianOfAbsNormal = 1000, 0.6745
	type point struct {
		curve   string
		x, want float64
	}
	theory := map[string][]point{
		"robbins-monro": {
			{"x + 2 sin x, step 1/n", n, medianOfAbsNormal / math.Sqrt((2*3-1)*n)},
			{"x^3 + 2 sin x, default", n, medianOfAbsNormal / 2 / math.Sqrt(n)},
		},
		"variance":         {{"last iterate", 1, 3}, {"last iterate", 2, 36.0 / 7}},
		"averaging":        {{"step 0.1, average", n, lineLimit}, {"step 0.5/n, average", n, 2 * lineLimit}, {"step 0.1, last half", n, 2 * lineLimit}},
		"kiefer-wolfowitz": {{"x², probe 1", n, math.Sqrt(0.125 / n)}, {"2(e^x - x), probe 1", n, math.Log(math.Sinh(1))}},
		// The iterate is an autoregression with variance rate (0.5²/(2·0.5²)) / (2 sin(0.5)/0.5).
		"cosine": {{"constant step", 0.1, math.Sqrt(2 / math.Pi * 0.1 * 0.5 / (4 * math.Sin(0.5)))}},
	}
	for _, experiment := range Experiments {
		result := experiment.Run(&Lab{Context: t.Context(), Effort: 0.2, Longest: n, Seed: 1})
		for _, p := range theory[experiment.Name] {
			c := result.Curves[slices.IndexFunc(result.Curves, func(c Curve) bool { return c.Label == p.curve })]
			if i := slices.Index(c.X, p.x); !(math.Abs(c.Y[i]-p.want) <= 4*c.StandardErrors[i]+p.want/20) {
				t.Errorf("%s, %s at %v: %.4g ± %.2g; want %.4g", experiment.Name, p.curve, p.x, c.Y[i], c.StandardErrors[i], p.want)
			}
		}
	}
}
