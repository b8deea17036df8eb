package tracker_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/tracker"
)

// A battery falls by one whole percent in every so many readings, a minute apart.
func TestTheTrendAndLevelOfNoiselessSteps(t *testing.T) {
	rng := truth.Rand(t)
	for _, perStep := range []float64{4, 7.3, 30, 40, 100, 240} {
		s, phase, want := newSender(t, tracker.Config{}, time.Minute), rng.Float64(), -1/perStep/60
		var levels, trends truth.Rate
		var worst float64
		for i, n := 0, int(max(2400, 20*perStep)); i < n; i++ {
			exact := 2000 + phase - float64(i)/perStep
			if e := s.send(math.Round(exact)); i >= n/4 {
				worst = max(worst, math.Abs(*e.Components[1].Value/want-1))
				levels.Add(e.Components[0].Bounded() && e.Components[0].Covers(exact))
				trends.Add(e.Components[1].Bounded() && e.Components[1].Covers(want))
			}
		}
		what := fmt.Sprintf("with steps of %v readings, ", perStep)
		truth.Between(t, what+"the trend's worst relative error", worst, 0, 0.05)
		truth.Between(t, what+"its coverage", trends.Value(), 0.93, 1)
		truth.Between(t, what+"the level's coverage", levels.Value(), 0.93, 1)
	}
}

// Each signal gives its value and its slope. It is scored on its last four fifths.
func TestTheTrendOfKnownSignals(t *testing.T) {
	truth.Slow(t)
	const runs, length, every = 40, 5000, 25
	noisy := func(f func(i float64) (float64, float64)) func(*rand.Rand, float64) (float64, float64) {
		return func(rng *rand.Rand, i float64) (float64, float64) {
			y, slope := f(i)
			return y + rng.NormFloat64(), slope
		}
	}
	for _, c := range []struct {
		name           string
		signal         func(rng *rand.Rand, i float64) (y, slope float64)
		error, covered float64
	}{
		{"constant", noisy(func(float64) (float64, float64) { return 0, 0 }), 0, 0.92},
		{"ramp of 0.01", noisy(func(i float64) (float64, float64) { return 0.01 * i, 0.01 }), 0.05, 0.92},
		{"refilled tank", noisy(func(i float64) (float64, float64) { return 100 - 0.1*math.Mod(i, 700), -0.1 }), 0.05, 0.92},
		{"sine", noisy(func(i float64) (float64, float64) {
			const turn = 2 * math.Pi / 500
			return 5 * math.Sin(turn*i), 5 * turn * math.Cos(turn*i)
		}), 0.5, 0.92},
		{"coarse counter with resets", func(_ *rand.Rand, i float64) (float64, float64) { return math.Floor(math.Mod(i, 1440) / 20), 0.05 }, 0.05, 0.92},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			var (
				errors, slopes float64
				covered        truth.Rate
			)
			rng := truth.Rand(t)
			for range runs {
				tr, start := selfTuning(), float64(rng.IntN(length))
				for i := range length {
					y, slope := c.signal(rng, start+float64(i))
					if err := tr.Add(y); err != nil {
						t.Fatal(err)
					}
					if i >= length/5 && i%every == 0 {
						trend := tr.Estimate().Components[1]
						miss := *trend.Value - slope
						errors, slopes = errors+miss*miss, slopes+slope*slope
						covered.Add(trend.Bounded() && trend.Covers(slope))
					}
				}
			}
			if c.error == 0 {
				truth.Between(t, "coverage", covered.Value(), c.covered, 0.995)
				return
			}
			truth.Between(t, "RMS error over RMS slope", math.Sqrt(errors/slopes), 0, c.error)
			truth.Between(t, "coverage", covered.Value(), c.covered, 1)
		})
	}
}

func TestTheSpanIsLongOnARampAndShortOnACycle(t *testing.T) {
	ramp, cycle, rng := newSender(t, tracker.Config{}, time.Minute), selfTuning(), truth.Rand(t)
	for i := range 3000 {
		ramp.send(0.01*float64(i) + rng.NormFloat64())
		truth.Feed(t, cycle, 100*math.Sin(float64(i)/4)+rng.NormFloat64())
	}
	truth.Between(t, "the ramp's span in minutes", ramp.Estimate().Figures["trend_span_seconds"]/60, 500, 3000)
	truth.Between(t, "the cycle's span", cycle.Estimate().Figures["trend_span_observations"], 2, 8)
}
