package sensor_test

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/quantile"
	"github.com/monro/monro/estimator/sensor"
	"github.com/monro/monro/internal/testing/datasets"
)

// A peer's results on one series, at one distance.
type peer struct {
	MSE           float64
	IntervalScore float64 `json:"interval_score"`
}

type peers struct {
	Pairs float64
	// Step is the best fixed step in hindsight, and Tracker is that of version 1.0.0.
	Step        peer `json:"ewma"`
	Tracker     peer `json:"monro"`
	HoltWinters peer `json:"holt_winters"`
}

var distances = [...]struct {
	name string
	// bar bounds the geometric mean of the error over the best step's.
	bar, leastCoverage, mostCoverage float64
}{{"next", 0.64, 0.94, 0.96}, {"12", 0.58, 0.92, 0.97}, {"day", 0.85, 0.92, 0.97}}

// A replay is what a sensor made of the last four fifths of a series.
type replay struct {
	scores        [len(distances)]score
	rare, unusual truth.Rate
	final         estimator.Estimate
}

func medianGap(times []time.Duration) time.Duration {
	gaps := make([]time.Duration, len(times)-1)
	for i := range gaps {
		gaps[i] = times[i+1] - times[i]
	}
	slices.Sort(gaps)
	return gaps[len(gaps)/2]
}

func replaySeries(t *testing.T, name string) (r replay) {
	times, values := datasets.Sensor(t, name)
	gap := medianGap(times)
	horizons := []time.Duration{12 * gap, day}
	s := truth.Must(sensor.New(sensor.Config{Horizons: horizons}))
	for i, y := range values {
		if observe(t, s, y, estimator.Time{UnixNano: int64(times[i]), Measured: true}); i < len(values)/5 {
			continue
		}
		r.final = s.Estimate()
		r.rare.Add(r.final.Figures["tail_probability"] < 0.01)
		if r.unusual.Add(r.final.Has(sensor.Unusual)); i+1 < len(values) {
			r.scores[0].add(component(t, r.final, "next"), values[i+1])
		}
		for h, ahead := range r.final.Components[len(r.final.Components)-len(horizons):] {
			due := times[i] + horizons[h]
			if j := sort.Search(len(times), func(j int) bool { return times[j] > due-gap/2 }); j < len(times) && times[j] <= due+gap/2 {
				r.scores[h+1].add(ahead, values[j])
			}
		}
	}
	return r
}

func TestRealSeries(t *testing.T) {
	truth.Slow(t)
	var baselines struct{ Series map[string]map[string]peers }
	datasets.JSON(t, "data/sensors/baselines.json", &baselines)
	var ours, holtWinters [len(distances)][]float64
	var intervalScores, unusual []float64
	for _, name := range datasets.Sensors {
		r := replaySeries(t, name)
		for d, distance := range distances {
			others, scored := baselines.Series[name][distance.name]
			if !scored {
				continue
			}
			what, s := name+", "+distance.name, r.scores[d]
			truth.Near(t, what+": pairs", s.pairs, others.Pairs, 0)
			truth.Between(t, what+": error over the tracker's", s.meanSquare()/others.Tracker.MSE, 0, 1.05)
			truth.Between(t, what+": coverage", s.coverage(), distance.leastCoverage, distance.mostCoverage)
			ours[d] = append(ours[d], s.meanSquare()/others.Step.MSE)
			holtWinters[d] = append(holtWinters[d], others.HoltWinters.MSE/others.Step.MSE)
		}
		intervalScores = append(intervalScores, r.scores[0].intervalScore()/baselines.Series[name]["next"].Tracker.IntervalScore)
		truth.Between(t, name+": tail probability under 0.01", r.rare.Value(), 0.005, 0.015)
		if name != datasets.FaultySensor {
			truth.Between(t, name+": unusual", r.unusual.Value(), 0, 0.01)
			unusual = append(unusual, r.unusual.Value())
			// A day ahead, the four days of the room's series are too few for an interval.
			if waits := !r.final.Components[len(r.final.Components)-1].Bounded(); waits && len(baselines.Series[name]) < len(distances) {
				r.final.Notices = slices.DeleteFunc(r.final.Notices, func(n estimator.Notice) bool { return n.Code == "warming_up" })
			}
			wantHealthy(t, r.final)
		}
	}
	for d, distance := range distances {
		what := fmt.Sprintf("%s: error over the best step's, where Holt-Winters has %.2f", distance.name, stat.GeometricMean(holtWinters[d], nil))
		truth.Between(t, what, stat.GeometricMean(ours[d], nil), 0, distance.bar)
	}
	truth.Between(t, "interval score of next over the tracker's", stat.GeometricMean(intervalScores, nil), 0, 0.78)
	truth.Between(t, "unusual on healthy series, on average", stat.Mean(unusual, nil), 0, 0.004)
}

// rankError is by how much the share of values below x, or up to it, misses p.
func rankError(values []float64, x, p float64) float64 {
	var below, upTo float64
	for _, v := range values {
		if v < x {
			below++
		}
		if v <= x {
			upTo++
		}
	}
	n := float64(len(values))
	return max(below/n-p, p-upTo/n, 0)
}

func TestQuantilesOfRealSeriesAreNearThoseOfTheLastDay(t *testing.T) {
	truth.Slow(t)
	probabilities := []float64{0.01, 0.5, 0.99}
	var ours, faded [3][]float64
	for _, name := range datasets.Sensors {
		times, values := datasets.Sensor(t, name)
		s := truth.Must(sensor.New(sensor.Config{}))
		table := truth.Must(quantile.NewTable(quantile.Config{Probabilities: probabilities, MemoryDuration: day}))
		for i, y := range values {
			at := estimator.Time{UnixNano: int64(times[i]), Measured: true}
			observe(t, s, y, at)
			if observe(t, table, y, at); i < len(values)/5 || i%53 != 0 {
				continue
			}
			first, _ := slices.BinarySearch(times, times[i]-day+1)
			e, plain := s.Estimate(), table.Estimate()
			for k, p := range probabilities {
				ours[k] = append(ours[k], rankError(values[first:i+1], *component(t, e, fmt.Sprint(p)).Value, p))
				faded[k] = append(faded[k], rankError(values[first:i+1], *plain.Components[k].Value, p))
			}
		}
	}
	for k, p := range probabilities {
		plain := stat.Mean(faded[k], nil)
		truth.Between(t, fmt.Sprintf("mean rank error at %v, where a table has %.4f", p, plain), stat.Mean(ours[k], nil), 0, 0.85*plain)
	}
}

func TestPlantedFaultsAreUnusual(t *testing.T) {
	truth.Slow(t)
	const length, after = 6, 20
	faults := []struct {
		name        string
		offset      func(k int) float64
		leastFound  float64
		found, gone truth.Rate
	}{
		{name: "an offset of 10 RMS changes", offset: func(int) float64 { return 10 }, leastFound: 0.4},
		{name: "an offset of 30", offset: func(int) float64 { return 30 }, leastFound: 0.7},
		{name: "an offset of 100", offset: func(int) float64 { return 100 }, leastFound: 0.95},
		{name: "swings of 30", offset: func(k int) float64 { return 30 * float64(1-k%2*2) }, leastFound: 0.7},
	}
	rng := truth.Rand(t)
	for _, name := range datasets.Sensors[:len(datasets.Sensors)-1] {
		times, values := datasets.Sensor(t, name)
		at := func(i int) estimator.Time { return estimator.Time{UnixNano: int64(times[i]), Measured: true} }
		change := floats.Distance(values[1:], values[:len(values)-1], 2) / math.Sqrt(float64(len(values)-1))
		healthy := truth.Must(sensor.New(sensor.Config{}))
		for i, y := range values[:len(values)-length-after] {
			if observe(t, healthy, y, at(i)); i < 1000 || rng.IntN(len(values)) >= 30 {
				continue
			}
			for f := range faults {
				s, seen := truth.Must(sensor.New(sensor.Config{})), false
				if err := s.UnmarshalBinary(truth.Must(healthy.AppendBinary(nil))); err != nil {
					t.Fatal(err)
				}
				for k := range length {
					observe(t, s, values[i+1+k]+change*faults[f].offset(k), at(i+1+k))
					seen = seen || s.Estimate().Has(sensor.Unusual)
				}
				for k := length; k < length+after; k++ {
					observe(t, s, values[i+1+k], at(i+1+k))
				}
				faults[f].found.Add(seen)
				faults[f].gone.Add(!s.Estimate().Has(sensor.Unusual))
			}
		}
	}
	for _, fault := range faults {
		truth.Between(t, fault.name+": found", fault.found.Value(), fault.leastFound, 1)
		truth.Between(t, fault.name+": gone 20 readings later", fault.gone.Value(), 0.97, 1)
	}
}
