package roots

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/monro/monro/estimator/root"
)

// A run has so many trials. It is scored after the set-up, or from a change of slope.
const runLength, setUp, slopeChange, jumpEvery = 11_000, 1000, 5500, 2000

// A Drift moves a root, by distances that change each result by so many deviations of its noise.
type Drift struct {
	Name string
	// Walk and Ramp are per trial. A Jump, up or down, comes every 2,000.
	Walk, Ramp, Jump float64
	// Slope, if set, multiplies the response from the middle of the run.
	Slope float64
}

// Drifts are those that a tracker should follow nearly as well as the best constant step.
var Drifts = []Drift{
	{Name: "slow walk", Walk: 0.01}, {Name: "fast walk", Walk: 0.1},
	{Name: "slow ramp", Ramp: 0.0005}, {Name: "fast ramp", Ramp: 0.015},
	{Name: "jumps", Jump: 20},
	{Name: "slow walk, slope × 4", Walk: 0.01, Slope: 4}, {Name: "fast walk, slope × 4", Walk: 0.1, Slope: 4},
	{Name: "slow walk, slope / 4", Walk: 0.01, Slope: 0.25}, {Name: "fast walk, slope / 4", Walk: 0.1, Slope: 0.25},
	{Name: "jumps, slope / 4", Jump: 20, Slope: 0.25},
}

// SteepJumps calls for steps longer than a tracker takes.
var SteepJumps = Drift{Name: "jumps, slope × 4", Jump: 20, Slope: 4}

// DriftingScalars and DriftingVectors are the plants to track.
var (
	DriftingScalars = []System{
		{Size: 1, Scale: 1, Noise: 1}, {Size: 1, Scale: -1000, Noise: 10},
		{Size: 1, Scale: 0.001, Noise: 0.01}, {Size: 1, Scale: 1, Noise: 0.3, Shape: "tanh"},
	}
	DriftingVectors = []System{
		{Size: 2, Condition: 10, Scale: 1, Noise: 1}, {Size: 5, Condition: 10, Scale: 1, Noise: 1},
		{Size: 5, Condition: 100, Scale: 1e3, Noise: 10}, {Size: 3, Condition: 10, Scale: 1, Noise: 0.1, Shape: "sine"},
	}
)

// A course is one run of a drifting plant. Equal seeds give equal courses.
type course struct {
	Plant
	inverse mat.Dense
	// strength is the present multiple of the first slope.
	strength float64
}

func (d Drift) course(s System, seed uint64) *course {
	rng := rand.New(rand.NewPCG(seed, 0))
	a, _ := s.matrix(rng)
	c := &course{Plant: Plant{Problem: anywhere(s.Size, rng), Root: make([]float64, s.Size)}, strength: 1}
	if err := c.inverse.Inverse(a); err != nil {
		panic(err) // its condition is chosen
	}
	respond, shift, t := s.response(a), make([]float64, s.Size), 0
	c.Measure = func(y, x []float64) bool {
		respond(y, x, c.Root)
		t++
		for i := range y {
			y[i] = c.strength*y[i] + s.Noise*rng.NormFloat64()
			if shift[i] = d.Ramp + d.Walk*rng.NormFloat64(); t%jumpEvery == 0 {
				shift[i] += d.Jump * float64(2*rng.IntN(2)-1)
			}
		}
		for i := range c.Root {
			c.Root[i] += s.Noise * floats.Dot(c.inverse.RawRowView(i), shift)
		}
		if d.Slope != 0 && t == slopeChange {
			c.strength = d.Slope
		}
		return true
	}
	return c
}

func (d Drift) firstScored() int {
	if d.Slope != 0 {
		return slopeChange
	}
	return setUp
}

// ideal is the summed squared error of x <- x - step J⁻¹ y, which starts at the root and is told the true J.
func (d Drift) ideal(s System, step float64, seed uint64, runs int) (sum float64) {
	y := make([]float64, s.Size)
	for run := range uint64(runs) {
		c, x := d.course(s, seed+run), make([]float64, s.Size)
		for t := range runLength {
			share := step / c.strength
			c.Measure(y, x)
			for i := range x {
				x[i] -= share * floats.Dot(c.inverse.RawRowView(i), y)
				if gap := x[i] - c.Root[i]; t >= d.firstScored() {
					sum += gap * gap
				}
			}
		}
	}
	return sum
}

// bestStep searches by thirds, on a log scale.
func (d Drift) bestStep(s System, seed uint64, runs int) float64 {
	lo, hi := math.Log(0.001), math.Log(1.9)
	for hi-lo > 0.05 {
		left, right := lo+(hi-lo)/3, hi-(hi-lo)/3
		if d.ideal(s, math.Exp(left), seed, runs) < d.ideal(s, math.Exp(right), seed, runs) {
			hi = right
		} else {
			lo = left
		}
	}
	return math.Exp((lo + hi) / 2)
}

// Tracking is how the default method followed a drift.
type Tracking struct {
	// Step is the best constant one, which the memory is set to match.
	Step float64
	// Ratio is the pooled mean square error, over that of the best step with the true slope on the same courses.
	Ratio    float64
	Coverage float64
}

// Assess tracks so many courses, which are numbered from the seed.
func (d Drift) Assess(s System, runs int, seed uint64) (Tracking, error) {
	result := Tracking{Step: d.bestStep(s, seed, (runs+1)/2)}
	y := make([]float64, s.Size)
	for run := range uint64(runs) {
		c := d.course(s, seed+run)
		finder, err := root.New(c.Problem, root.Settings{Memory: max(2, int(math.Round(2/result.Step-1)))})
		if err != nil {
			return result, err
		}
		for t := range runLength {
			trial, err := finder.Ask()
			if err != nil {
				return result, err
			}
			if err := c.answer(finder, trial, y); err != nil {
				return result, err
			}
			if t >= d.firstScored() {
				e := finder.Estimate()
				result.Ratio += squaredError(e, c.Root)
				result.Coverage += coverage(e, c.Root)
			}
		}
	}
	result.Ratio /= d.ideal(s, result.Step, seed, runs)
	result.Coverage /= float64(runs * (runLength - d.firstScored()))
	return result, nil
}
