package filter_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/monro/monro/estimator/filter"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/internal/testing/datasets"
)

// defaults are the columns of the table of excess errors.
var defaults = []struct {
	taps   int
	method filter.Auto
}{{16, auto}, {16, steady}, {256, auto}, {256, steady}}

// excess is the error in the outputs from a sample on, over the power of the
// clean target, with noise 30 dB below that of its first part.
func excess(rng *rand.Rand, f *filter.Filter, taps int, inputs []float64, first, from int) float64 {
	clean := convolve(randomPath(rng, taps), inputs)
	level := power(clean[:first])
	outputs := truth.Must(f.Filter(inputs, sum(clean, scaled(math.Sqrt(level/1000), white(rng, len(clean))))))
	return meanSquareError(outputs[from:], clean[from:]) / level
}

// The figures wanted are those of an independent prototype, and may be missed by 3 dB.
func TestExcessError(t *testing.T) {
	truth.Slow(t)
	const runs, allowance = 3, 3
	for _, tc := range []struct {
		name  string
		input func(t *testing.T, rng *rand.Rand, n int) []float64
		gap   func(rng *rand.Rand, i int) float64
		want  [4]float64
	}{
		{name: "white", want: [4]float64{-50, -51, -41, -19}},
		{name: "coloured", want: [4]float64{-47, -48, -30, -12}, input: func(_ *testing.T, rng *rand.Rand, n int) []float64 {
			return truth.Draw(n, truth.AR(rng, 0.95))
		}},
		{name: "speech", want: [4]float64{-43, -50, -29, -17}, input: func(t *testing.T, _ *rand.Rand, n int) []float64 {
			return halveRate(speech(t))[:n]
		}},
		{name: "after zeros", want: [4]float64{-53, -55, -43, -33}, gap: func(*rand.Rand, int) float64 { return 0 }},
		{name: "after -60 dB", want: [4]float64{-41, -48, -33, -33}, gap: func(rng *rand.Rand, _ int) float64 { return 1e-3 * rng.NormFloat64() }},
		{name: "after a constant", want: [4]float64{-39, -48, -35, -33}, gap: func(*rand.Rand, int) float64 { return 1 }},
		{name: "after a tone", want: [4]float64{-41, -50, -35, -33}, gap: func(_ *rand.Rand, i int) float64 { return math.Sqrt2 * math.Sin(0.3*float64(i)) }},
	} {
		for column, d := range defaults {
			t.Run(fmt.Sprintf("%s, %d taps, %+v", tc.name, d.taps, d.method), func(t *testing.T) {
				rng, n := truth.Rand(t), max(20_000, 100*d.taps)
				var total float64
				for range runs {
					inputs, from := white(rng, n), n/2
					if tc.input != nil {
						inputs = tc.input(t, rng, n)
					}
					if tc.gap != nil {
						gap := make([]float64, map[int]int{16: 200_000, 256: 60_000}[d.taps])
						for i := range gap {
							gap[i] = tc.gap(rng, i)
						}
						inputs, from = slices.Concat(inputs, gap, white(rng, 4*d.taps)), n+len(gap)
					}
					total += excess(rng, build(d.taps, d.method), d.taps, inputs, n, from)
				}
				truth.Between(t, "excess error in dB", decibels(total/runs), math.Inf(-1), tc.want[column]+allowance)
			})
		}
	}
}

func TestCancelsNoiseUnderSpeech(t *testing.T) {
	const taps = 256
	rng, voice := truth.Rand(t), speech(t)
	for _, wanted := range [][]float64{voice, voice[:len(voice)/2], halveRate(voice)[:100*taps]} {
		for _, colour := range []float64{0, 0.9} {
			heard := truth.Draw(len(wanted), truth.AR(rng, colour))
			noise := convolve(randomPath(rng, taps), heard)
			noise = scaled(math.Sqrt(power(wanted)/power(noise)), noise)
			outputs, half := truth.Must(build(taps, steady).Filter(heard, sum(wanted, noise))), len(wanted)/2
			reduction := decibels(power(noise[half:]) / meanSquareError(outputs[half:], noise[half:]))
			truth.Between(t, fmt.Sprintf("dB less of AR(%v) noise in %d samples", colour, len(wanted)), reduction, 12, math.Inf(1))
		}
	}
}

func TestRescalingOnlyRescales(t *testing.T) {
	const n = 12_000 // long enough for an audition
	rng := truth.Rand(t)
	inputs := truth.Draw(n, truth.AR(rng, 0.9))
	clear(inputs[3000:4000])
	targets := sum(convolve(path, inputs), scaled(0.1, white(rng, n)))
	for _, taps := range []int{8, 40} {
		for _, method := range []filter.Method{auto, steady} {
			want, worst := truth.Must(build(taps, method).Filter(inputs, targets)), 0.0
			for _, by := range [][2]float64{{1e6, 1}, {1e-6, 1}, {1, 1e6}, {1, 1e-6}, {1e-6, 1e6}, {1e90, 1e90}, {1e-90, 1e-90}} {
				got := truth.Must(build(taps, method).Filter(scaled(by[0], inputs), scaled(by[1], targets)))
				worst = max(worst, math.Sqrt(meanSquareError(scaled(1/by[1], got), want)))
			}
			truth.Between(t, fmt.Sprintf("%d taps, %+v: change in the outputs", taps, method), worst, 0, 1e-9)
		}
	}
}

// overBatch is the default filter's error on the second half, over that of least
// squares fitted to all the rows. The first few rows are left out of both.
func overBatch(channels [][]float64, taps int, targets []float64) float64 {
	n, skipped := len(targets), 10
	var inputs []float64
	rows := mat.NewDense(n, len(channels)*taps, nil)
	for i := range n {
		for c, channel := range channels {
			inputs = append(inputs, channel[i])
			for delay := range min(taps, i+1) {
				rows.Set(i, c*taps+delay, channel[i-delay])
			}
		}
	}
	var best, fitted mat.VecDense
	if err := best.SolveVec(rows.Slice(skipped, n, 0, len(channels)*taps), mat.NewVecDense(n-skipped, targets[skipped:])); err != nil {
		panic(err)
	}
	fitted.MulVec(rows, &best)
	f := truth.Must(filter.New(filter.Config{Taps: taps, Channels: len(channels)}))
	outputs := truth.Must(f.Filter(inputs[skipped*len(channels):], targets[skipped:]))
	return meanSquareError(outputs[n/2-skipped:], targets[n/2:]) / meanSquareError(fitted.RawVector().Data[n/2:], targets[n/2:])
}

func TestFoetalECG(t *testing.T) {
	lead := func(name string) []float64 { return datasets.Column(t, "data/anc_foetal_ecg.csv", name) }
	chest := [][]float64{lead("tho1"), lead("tho2"), lead("tho3")}
	truth.Between(t, "3 leads of 4 taps, over least squares", overBatch(chest, 4, lead("abd1")), 0, 1.15)
	truth.Between(t, "1 lead of 16 taps, over least squares", overBatch(chest[:1], 16, lead("abd1")), 0, 1.15)
}

func TestGasFurnace(t *testing.T) {
	u, y := datasets.Column(t, "data/sysid_gas_furnace.csv", "u"), datasets.Column(t, "data/sysid_gas_furnace.csv", "y")
	ones := slices.Repeat([]float64{1}, len(y))
	delayed := func(signal []float64, by int) []float64 { return append(make([]float64, by), signal...) }
	arx := [][]float64{delayed(y, 1), delayed(y, 2), ones}
	for delay := range 6 {
		arx = append(arx, delayed(u, delay))
	}
	truth.Between(t, "ARX(2, 6), over least squares", overBatch(arx, 1, y), 0, 1.15)
	centred := func(signal []float64) []float64 { return sum(signal, scaled(-stat.Mean(signal, nil), ones)) }
	truth.Between(t, "12 taps, centred, over least squares", overBatch([][]float64{centred(u)}, 12, centred(y)), 0, 1.15)
}
