package tuner_test

import (
	"math"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/estimator/tuner"
)

func TestSpallFollowsHisRecursion(t *testing.T) {
	e, x := truth.Must(tuner.NewSpall(tuner.Problem{Parameters: plane(2, 1)}, byHand)), []float64{2, 1}
	var agreeing truth.Rate
	for n := 1.0; n <= 400; n++ {
		a, b := truth.Must(e.Ask()), truth.Must(e.Ask())
		tell(t, e, a, bowl(a.Point))
		tell(t, e, b, bowl(b.Point))
		agreeing.Add((a.Point[0] > x[0]) == (a.Point[1] > x[1]))
		for i := range x {
			offset := math.Copysign(0.5/math.Pow(n, 0.101), a.Point[i]-x[i])
			truth.Near(t, "the plus side", a.Point[i], x[i]+offset, 1e-12)
			truth.Near(t, "the minus side", b.Point[i], x[i]-offset, 1e-12)
			x[i] -= 0.3 / math.Pow(n+5, 0.602) * (bowl(a.Point) - bowl(b.Point)) / (2 * offset)
			truth.Near(t, "the centre", centre(e)[i], x[i], 1e-12)
		}
	}
	truth.Near(t, "the share of equal signs", agreeing.Value(), 0.5, agreeing.Margin(0.5))
}

// Central differences of a quadratic are its gradient.
func TestKieferWolfowitzIsGradientDescentOnAQuadratic(t *testing.T) {
	settings := tuner.Textbook{Config: sa.Config{Schedule: sa.Schedule{Gain: 0.05}, Momentum: sa.Momentum{Decay: 0.5}}, Probe: 0.3}
	e := truth.Must(tuner.NewKieferWolfowitz(tuner.Problem{Parameters: plane(3, 2)}, settings))
	x, velocity := []float64{3, 2}, []float64{0, 0}
	for range 20 {
		tune(e, 4, bowl)
		for i, best := range []float64{1, -1} {
			velocity[i] = 0.5*velocity[i] - 2*(x[i]-best)
			x[i] += 0.05 * velocity[i]
			truth.Near(t, "the centre", centre(e)[i], x[i], 1e-12)
		}
	}
}

// On x² with steps 1/(2n), the iterate is the mean of the errors in n gradients, over 2.
func TestKieferWolfowitzHasTheVarianceOfTheory(t *testing.T) {
	const steps, samples = 50, 2000
	rng := truth.Rand(t)
	settings := tuner.Textbook{Config: sa.Config{Schedule: sa.Schedule{Gain: 0.5, Power: 1}, Averaging: sa.Averaging{Mode: sa.None}}, Probe: 1, ProbePower: 0.25}
	var want, got float64
	for n := range steps {
		want += math.Sqrt(float64(n+1)) / (8 * steps * steps)
	}
	for range samples {
		e := truth.Must(tuner.NewKieferWolfowitz(tuner.Problem{Parameters: plane(1, 0)[:1]}, settings))
		got += square(tune(e, 2*steps, noisy(func(x []float64) float64 { return square(x[0]) }, 1, rng))[0]) / samples
	}
	truth.Near(t, "the variance over that of theory", got/want, 1, 4*math.Sqrt(2.0/samples))
}

func TestAScheduleThatStallsIsWarnedOf(t *testing.T) {
	e := truth.Must(tuner.NewSpall(tuner.Problem{Parameters: plane(0, 0)}, tuner.Textbook{Config: sa.Config{Schedule: sa.Schedule{Gain: 1, Power: 2}}, Probe: 1}))
	if len(e.Warnings()) != 1 || !e.Estimate().Has(estimator.PoorSchedule) {
		t.Errorf("the warnings are %v, and the notices %v; want poor_schedule", e.Warnings(), e.Estimate().Notices)
	}
}
