package regression_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/regression"
	"github.com/monro/monro/internal/testing/estimatortest"
)

func quiet(t *testing.T, e estimator.Estimate) {
	t.Helper()
	if e.Has(regression.Outlier) || e.Has(regression.Trending) {
		t.Errorf("after %d rows the notices are %v", e.Count, e.Notices)
	}
}

func quietThroughout(t *testing.T, config regression.Config, rows [][]float64) {
	t.Helper()
	r := build(config, len(rows[0])-1)
	for some := range slices.Chunk(rows, 50) {
		add(t, r, some...)
		quiet(t, r.Estimate())
	}
}

// says fails unless a notice with the code has all the phrases.
func says(t *testing.T, e estimator.Estimate, code estimator.Code, phrases ...string) {
	t.Helper()
	i := slices.IndexFunc(e.Notices, func(n estimator.Notice) bool { return n.Code == code })
	for _, phrase := range phrases {
		if i < 0 || !strings.Contains(e.Notices[i].Message, phrase) {
			t.Fatalf("the notices are %v; want %s with %q", e.Notices, code, phrase)
		}
	}
}

const perDegree = 0.4

// thermometer makes rows of a temperature near 20, other features, and a target that is near 20 unless logistic.
func thermometer(rng *rand.Rand, logistic bool, features, n int) [][]float64 {
	b := append([]float64{-20 * perDegree, perDegree}, slices.Repeat([]float64{-0.5}, features-1)...)
	if !logistic {
		b[0] += 20
	}
	w, rows := newWorld(rng, logistic, 0, b...), make([][]float64, n)
	for i := range rows {
		x := w.features()
		x[0] = 20 + 3*x[0]
		rows[i] = w.row(x...)
	}
	return rows
}

func TestACalibrationWithOneCodeSaysWhereAndWhatToDo(t *testing.T) {
	rows := make([][]float64, 5000)
	for i := range rows {
		x := 15 + float64(i*7%151)/10
		rows[i] = []float64{x, 1.02*x - 0.5 + float64(i%3-1)/10}
	}
	rows[2500][0] = 65535
	e := fitted(t, regression.Config{}, rows).Estimate()
	says(t, e, regression.Outlier, `The feature "x1" is 65535 in row 2501, and otherwise 15 to 30.`, `"x1" at 1.02.`, "readings.missing", "--missing", "anew")
	if e.Status != estimator.Unreliable {
		t.Errorf("the status is %v", e.Status)
	}
	truth.Between(t, "relative error from least squares", relativeError(values(e), batchLinear(rows)), 0, 1e-9)
}

// A code does no harm in a logistic row whose target it happens to predict, so only linear fits must notice each.
func TestErrorCodesAreNoticed(t *testing.T) {
	const n = 400
	leadingRun := make([]int, 30)
	for i := range leadingRun {
		leadingRun[i] = i
	}
	forEachMethod(t, func(t *testing.T, config regression.Config) {
		rng := truth.Rand(t)
		var noticed, misled truth.Rate
		for _, code := range []float64{65535, 32767, -9999, -127, 85} {
			for _, at := range [][]int{{0}, {1}, {15}, {16}, {n / 2}, {n - 1}, {0, 1, 2}, {7, 90, 91, 250, 333}, leadingRun} {
				for _, c := range []struct {
					features int
					columns  []int
				}{{1, []int{0}}, {3, []int{0}}, {1, []int{1}}, {3, []int{3}}, {3, []int{0, 1, 2, 3}}} {
					if config.Logistic && slices.Contains(c.columns, c.features) {
						continue
					}
					rows := thermometer(rng, config.Logistic, c.features, n)
					for _, i := range at {
						for _, j := range c.columns {
							rows[i][j] = code
						}
					}
					e := fitted(t, config, rows).Estimate()
					noticed.Add(e.Has(regression.Outlier))
					misled.Add(e.Status == estimator.Ready && !e.Components[1].Covers(perDegree))
					if e.Has(regression.Outlier) && len(c.columns) == 1 {
						says(t, e, regression.Outlier, fmt.Sprint(" is ", code, " in "), fmt.Sprint("row ", at[0]+1, ","))
					}
				}
			}
		}
		least, misses := 0.98, 0.05
		if config.Logistic {
			least = 0.4
		}
		if config.SGD != nil { // which covers less so early, codes or none
			misses = 0.15
		}
		truth.Between(t, "share noticed", noticed.Value(), least, 1)
		truth.Between(t, "share ready and not covering", misled.Value(), 0, misses+misled.Margin(misses))
	})
}

func TestACodeIsNoticedInATinySampleAndWhereTheSlopeIsUnsure(t *testing.T) {
	rng := truth.Rand(t)
	for at := range 12 {
		for _, n := range []int{12, 500} {
			rows := make([][]float64, n)
			for i := range rows {
				x := 20 + rng.NormFloat64()
				rows[i] = []float64{x, 0.02*x + rng.NormFloat64()}
			}
			rows[at][0] = 65535
			if e := fitted(t, regression.Config{}, rows).Estimate(); !e.Has(regression.Outlier) || e.Status != estimator.Unreliable {
				t.Errorf("row %d of %d: the status is %v, and the notices %v", at, n, e.Status, e.Notices)
			}
		}
	}
}

func TestACodeOutlastsAMoveOfItsColumn(t *testing.T) {
	w := newWorld(truth.Rand(t), false, 0, 0.5, 1)
	r := fitted(t, regression.Config{}, append(w.rows(200), []float64{65535, 0}))
	for range 200 {
		add(t, r, w.row(50+w.rng.NormFloat64()))
	}
	says(t, r.Estimate(), regression.Outlier, "65535 in row 201")
}

func TestAMemoryForgetsTheNoticeWithTheRow(t *testing.T) {
	const memory = 200
	for _, c := range []struct {
		logistic         bool
		column, memories int
	}{{false, 0, 6}, {false, 1, 12}, {true, 0, 8}} {
		rng := truth.Rand(t)
		r := fitted(t, regression.Config{Logistic: c.logistic, Memory: memory}, thermometer(rng, c.logistic, 1, 1000))
		wild := []float64{20, 0}
		wild[c.column] = 65535
		add(t, r, wild)
		says(t, r.Estimate(), regression.Outlier, "65535 in row 1001")
		add(t, r, thermometer(rng, c.logistic, 1, c.memories*memory)...)
		quiet(t, r.Estimate())
		add(t, r, thermometer(rng, c.logistic, 1, 20*memory)...)
		add(t, r, wild)
		says(t, r.Estimate(), regression.Outlier, fmt.Sprint("65535 in row ", r.Estimate().Count))
	}
}

func TestHealthyRowsRaiseNoOutlier(t *testing.T) {
	truth.Slow(t)
	forEachMethod(t, func(t *testing.T, config regression.Config) {
		rng := truth.Rand(t)
		sometimes := func(share, v float64) float64 {
			if rng.Float64() < share {
				return v
			}
			return 0
		}
		features := map[string]func(i int) float64{
			"normal":    func(int) float64 { return rng.NormFloat64() },
			"lognormal": func(int) float64 { return math.Exp(rng.NormFloat64()) },
			"t3":        func(int) float64 { return distuv.StudentsT{Sigma: 1, Nu: 3, Src: rng}.Rand() },
			"dummy":     func(int) float64 { return sometimes(0.01, 100) },
			"sparse":    func(int) float64 { return sometimes(0.05, rng.ExpFloat64()) },
			"on or off": func(int) float64 { return sometimes(0.9, 2+rng.NormFloat64()/20) },
			"time":      func(i int) float64 { return float64(i+i/50*200) / 500 }, // with pauses
			"far row":   func(i int) float64 { return rng.NormFloat64() + map[int]float64{7: 1000}[i] },
		}
		var all truth.Rate
		for _, name := range slices.Sorted(maps.Keys(features)) {
			var noticed truth.Rate
			for range 15 {
				w, r := newWorld(rng, config.Logistic, 0, 0.5, 1, -1, 0), build(config, 3)
				for i := range 400 {
					add(t, r, w.row(features[name](i), rng.NormFloat64(), features[name](i+10)))
					if slices.Contains([]int{10, 30, 100, 400}, i+1) {
						has := r.Estimate().Has(regression.Outlier)
						noticed.Add(has)
						all.Add(has)
					}
				}
			}
			if most := 0.01 + 2*noticed.Margin(0.01); noticed.Value() > most { // twice, as a run is read four times
				t.Errorf("%s: the share noticed is %v", name, noticed.Value())
			}
		}
		truth.Between(t, "share noticed", all.Value(), 0, 0.02)
	})
}

// It must not swell the spread that scales the logistic prior, or the steps of sgd.
func TestATrueFarRowDoesNoHarm(t *testing.T) {
	forEachMethod(t, func(t *testing.T, config regression.Config) {
		for _, at := range []int{0, 100} {
			w := newWorld(truth.Rand(t), config.Logistic, 0, 0.5, 1, -1)
			rows := w.rows(1500)
			rows[at] = w.row(5000, 0)
			finds(t, fitted(t, config, rows), w)
		}
	})
}

func TestSuspectsSurviveARestartAndAllocateNothing(t *testing.T) {
	forEachMethod(t, func(t *testing.T, config regression.Config) {
		rows := thermometer(truth.Rand(t), config.Logistic, 2, 1200)
		for i := 0; i < len(rows); i += 100 {
			rows[i][i/100%2] = -9999
		}
		whole, resumed := fitted(t, config, rows), build(config, 2)
		for some := range slices.Chunk(rows, 7) {
			add(t, resumed, some...)
			state := truth.Must(resumed.AppendBinary(nil))
			if resumed = build(config, 2); resumed.UnmarshalBinary(state) != nil {
				t.Fatal("the state is refused")
			}
		}
		if !slices.Equal(truth.Must(whole.AppendBinary(nil)), truth.Must(resumed.AppendBinary(nil))) {
			t.Error("restarts have changed the state")
		}
		if held := estimatortest.Held(whole); held > whole.Size() {
			t.Errorf("it holds %d bytes, and its size is %d", held, whole.Size())
		}
		i := 0
		truth.NoAllocations(t, func() { i++; _ = whole.Add(rows[i%len(rows)]...) })
	})
}
