package tracker_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/tracker"
	"github.com/monro/monro/internal/testing/datasets"
)

func selfTuning() *tracker.Tracker { return truth.Must(tracker.New(tracker.Config{})) }

// A signal is a way for the level to move at reading i, and a noise of mean 0.
type signal struct {
	move  func(rng *rand.Rand, i int) float64
	noise func(rng *rand.Rand) func() float64
}

func (s signal) draw(rng *rand.Rand, n int) (levels, readings []float64) {
	now, noise := 0.0, s.noise(rng)
	for i := range n {
		now += s.move(rng, i)
		levels, readings = append(levels, now), append(readings, now+noise())
	}
	return levels, readings
}

func walk(variance float64) func(*rand.Rand, int) float64 {
	return func(rng *rand.Rand, _ int) float64 { return math.Sqrt(variance) * rng.NormFloat64() }
}

func jumps(size float64) func(*rand.Rand, int) float64 {
	return func(rng *rand.Rand, i int) float64 {
		if i%500 == 0 && i > 0 {
			return math.Copysign(size, rng.NormFloat64())
		}
		return 0
	}
}

func ramp(*rand.Rand, int) float64 { return 0.01 }

func sine(_ *rand.Rand, i int) float64 {
	const turn = 2 * math.Pi / 500
	return 5 * turn * math.Cos(turn*float64(i))
}

var slowWalk = walk(0.03 * 0.03)

func independent(draw func(*rand.Rand) float64) func(*rand.Rand) func() float64 {
	return func(rng *rand.Rand) func() float64 { return func() float64 { return draw(rng) } }
}

var (
	normal = independent((*rand.Rand).NormFloat64)
	spiky  = independent(func(rng *rand.Rand) float64 {
		if rng.Float64() < 0.02 {
			return rng.NormFloat64() + math.Copysign(30, rng.NormFloat64())
		}
		return rng.NormFloat64()
	})
	student3 = independent(func(rng *rand.Rand) float64 {
		return rng.NormFloat64() / math.Sqrt((2*rng.ExpFloat64()+math.Pow(rng.NormFloat64(), 2))/3)
	})
)

// fixedSteps holds the squared errors of 46 steps from 1 down to 3e-5, each started as the running mean.
type fixedSteps [46]float64

// add scores the level after reading i against targets[i], from reading from on.
func (f *fixedSteps) add(readings, targets []float64, from int) {
	for k := range f {
		step, now := math.Pow(10, -float64(k)/10), 0.0
		for i, target := range targets {
			if now += max(step, 1/float64(i+1)) * (readings[i] - now); i >= from {
				f[k] += (now - target) * (now - target)
			}
		}
	}
}

func (f *fixedSteps) best() float64 { return slices.Min(f[:]) }

func TestAgainstTheBestFixedStep(t *testing.T) {
	truth.Slow(t)
	const runs, length, dropped = 24, 5000, 100
	for _, c := range []struct {
		name           string
		signal         signal
		ratio, covered float64
	}{
		{"walk 1e-4", signal{walk(1e-4), normal}, 1.15, 0.92},
		{"walk 0.01", signal{walk(0.01), normal}, 1.15, 0.92},
		{"walk 1", signal{walk(1), normal}, 1.15, 0.92},
		{"walk 10", signal{walk(10), normal}, 1.15, 0.85},
		{"jumps of 10", signal{jumps(10), normal}, 0.3, 0.92},
		{"spikes", signal{slowWalk, spiky}, 0.3, 0.92},
		{"ramp", signal{ramp, normal}, 0.15, 0.92},
		{"sine", signal{sine, normal}, 1, 0.92},
	} {
		t.Run(c.name, func(t *testing.T) {
			var (
				rivals  fixedSteps
				squares float64
				covered truth.Rate
			)
			rng := truth.Rand(t)
			for range runs {
				levels, readings := c.signal.draw(rng, length)
				rivals.add(readings, levels, dropped)
				tr := selfTuning()
				for i, y := range readings {
					if e := truth.Feed(t, tr, y); i >= dropped {
						squares += (level(e) - levels[i]) * (level(e) - levels[i])
						covered.Add(e.Components[0].Bounded() && e.Components[0].Covers(levels[i]))
					}
				}
			}
			truth.Between(t, "MSE over the best step's", squares/rivals.best(), 0, c.ratio)
			truth.Between(t, "coverage", covered.Value(), c.covered, 1)
		})
	}
}

// forecast takes the level as the forecast of the next reading. Times may be nil.
func forecast(t *testing.T, readings []float64, times []time.Duration) (ratio, coverage float64) {
	var (
		rivals  fixedSteps
		squares float64
		covered truth.Rate
	)
	rivals.add(readings, readings[1:], 0)
	tr := selfTuning()
	for i, y := range readings[1:] {
		if times == nil {
			truth.Feed(t, tr, readings[i])
		} else {
			observeAt(t, tr, times[i], readings[i])
		}
		e := tr.Estimate()
		squares += (y - level(e)) * (y - level(e))
		if e.Status != estimator.WarmingUp {
			covered.Add(e.Components[2].Covers(y))
		}
	}
	return squares / rivals.best(), covered.Value()
}

func TestRealSeries(t *testing.T) {
	for _, name := range []string{
		"TravelTime_387", "ambient_temperature_system_failure", "ec2_cpu_utilization_77c1ca", "ec2_disk_write_bytes_1ef3de",
		"ec2_request_latency_system_failure", "level_cpu_ac20cd", "level_machine_temp", "level_office_co2", "level_road_speed_6005",
	} {
		t.Run(name, func(t *testing.T) {
			file := "data/" + name + ".csv"
			readings := datasets.Column(t, file, "value")
			for _, times := range [][]time.Duration{nil, timesOf(t, file)} {
				ratio, coverage := forecast(t, readings, times)
				truth.Between(t, fmt.Sprintf("with %d times, MSE over the best step's", len(times)), ratio, 0, 1.15)
				truth.Between(t, "coverage of the next reading", coverage, 0.93, 0.97)
			}
		})
	}
}

// Each series is scored as it is, and with a lasting jump of 100 RMS changes in every 1,200 of its first 6,000 readings.
func TestRealSensors(t *testing.T) {
	truth.Slow(t)
	for _, name := range datasets.Sensors {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			times, readings := datasets.Sensor(t, name)
			ratio, coverage := forecast(t, readings, times)
			truth.Between(t, "MSE over the best step's", ratio, 0, 1.4)
			truth.Between(t, "coverage of the next reading", coverage, 0.94, 0.98)
			if name == datasets.FaultySensor {
				return // its own wild values pass for jumps that did not last
			}

			readings = readings[:6000]
			size, offset, rng := 100*floats.Distance(readings[1:], readings[:len(readings)-1], 2)/math.Sqrt(6000), 0.0, truth.Rand(t)
			for i := range readings {
				if i%1200 == 600 {
					offset += math.Copysign(size, rng.NormFloat64())
				}
				readings[i] += offset
			}
			ratio, _ = forecast(t, readings, times)
			truth.Between(t, "with jumps, MSE over the best step's", ratio, 0, 1.4)
		})
	}
}

// timesOf reads a file's first column, of dates or of Unix seconds.
func timesOf(t *testing.T, file string) (times []time.Duration) {
	rows := truth.Must(csv.NewReader(bytes.NewReader(truth.Must(os.ReadFile(datasets.Path(t, file))))).ReadAll())
	for _, row := range rows[1:] {
		if date, err := time.Parse(time.DateTime, row[0]); err == nil {
			times = append(times, time.Duration(date.UnixNano()))
		} else {
			times = append(times, truth.Must(time.ParseDuration(row[0]+"s")))
		}
	}
	return times
}
