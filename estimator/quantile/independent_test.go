package quantile_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
)

// A law is a distribution, given by its quantile function.
type law struct {
	name     string
	quantile func(p float64) float64
}

func (l law) sample(rng *rand.Rand, n int) []float64 {
	return truth.Draw(n, func() float64 { return l.quantile(rng.Float64()) })
}

var normal = distuv.UnitNormal.Quantile

// twoModes mixes N(0, 1) with N(100, 5²), which are too far apart to overlap.
func twoModes(firstShare float64) law {
	return law{fmt.Sprintf("two modes, %v in the first", firstShare), func(p float64) float64 {
		if p < firstShare {
			return normal(p / firstShare)
		}
		return 100 + 5*normal((p-firstShare)/(1-firstShare))
	}}
}

var lognormal = law{"lognormal", func(p float64) float64 { return math.Exp(2 * normal(p)) }}

var gapped = twoModes(0.85)

var laws = []law{
	{"normal", normal},
	{"uniform", func(p float64) float64 { return p }},
	{"exponential", func(p float64) float64 { return -math.Log1p(-p) }},
	lognormal,
	{"Pareto", func(p float64) float64 { return math.Pow(1-p, -1/1.5) }},
	{"Cauchy", func(p float64) float64 { return math.Tan(math.Pi * (p - 0.5)) }},
	gapped,
	{"offset", func(p float64) float64 { return 1e9 + 1000*normal(p) }},
}

// A score compares a method with the sample quantile, case by case.
type score struct {
	method           method
	ratios           []float64 // of root mean square errors
	covered, noticed truth.Rate
}

// measure adds one case per probability to each score. They share their samples.
func measure(t *testing.T, l law, probabilities []float64, n, runs int, scores ...*score) {
	rng, cases := truth.Rand(t), len(probabilities)
	own, best := make([]float64, cases*len(scores)), make([]float64, cases)
	for range runs {
		data := l.sample(rng, n)
		for k, s := range scores {
			e := s.method.of(t, data, probabilities...)
			s.noticed.Add(e.Has(estimator.Correlated))
			for i, c := range e.Components {
				want := l.quantile(probabilities[i])
				own[k*cases+i] = math.Hypot(own[k*cases+i], *c.Value-want)
				s.covered.Add(c.Covers(want))
			}
		}
		slices.Sort(data)
		for i, p := range probabilities {
			best[i] = math.Hypot(best[i], exact(data, p)-l.quantile(p))
		}
	}
	for k, s := range scores {
		for i := range cases {
			s.ratios = append(s.ratios, own[k*cases+i]/best[i])
		}
	}
}

func TestIndependentData(t *testing.T) {
	truth.Slow(t)
	ofTable, ofCompact := &score{method: table}, &score{method: compact}
	for _, l := range laws {
		t.Run(l.name, func(t *testing.T) {
			first := len(ofTable.ratios)
			measure(t, l, sevenProbabilities, 10_000, 200, ofTable, ofCompact)
			truth.Between(t, "table's worst RMSE ratio", slices.Max(ofTable.ratios[first:]), 0, 1.15)
			limit := 1.15
			if l.name == gapped.name {
				limit = math.Inf(1) // it promises nothing here: now and then it starts in the wrong mode
			}
			truth.Between(t, "compact's worst RMSE ratio", slices.Max(ofCompact.ratios[first:]), 0, limit)
		})
	}
	for name, s := range map[string]*score{"table": ofTable, "compact": ofCompact} {
		t.Logf("%s's RMSE ratio in %d cases: median %.3f, worst %.3f", name, len(s.ratios), exact(sorted(s.ratios), 0.5), slices.Max(s.ratios))
		truth.Between(t, name+"'s false notices", s.noticed.Value(), 0, 0.01)
	}
	truth.Between(t, "table's coverage", ofTable.covered.Value(), 0.94, 0.975)
	truth.Between(t, "compact's coverage", ofCompact.covered.Value(), 0.93, 0.975) // it rests on an estimated density
}

// This is the 99th percentile of a latency with about 1% of timeouts.
func TestTableBesideAGap(t *testing.T) {
	truth.Slow(t)
	s := &score{method: table}
	for _, tc := range []struct{ firstShare, p float64 }{{0.52, 0.5}, {0.48, 0.5}, {0.988, 0.99}, {0.992, 0.99}} {
		measure(t, twoModes(tc.firstShare), []float64{tc.p}, 30_000, 25, s)
	}
	truth.Between(t, "worst RMSE ratio", slices.Max(s.ratios), 0, 1.15)
}

func TestTableAnswersAtOtherProbabilities(t *testing.T) {
	data := lognormal.sample(truth.Rand(t), 100_000)
	tbl := table(quantileConfig(0, 0.99))
	configured := truth.Feed(t, tbl, data...).Components[0]
	worst := 0.0
	for first := 1; first < 100; first += 33 {
		var asked []float64
		for k := range 33 {
			asked = append(asked, float64(first+k)/100)
		}
		e := truth.Must(tbl.(estimator.Distribution).EstimateAt(asked))
		worst = max(worst, rankError(data, asked, e))
		if c := e.Components[32]; c.Label == "0.99" && (*c.Value != *configured.Value || *c.Upper != *configured.Upper) {
			t.Error("asking at a configured probability gives another answer than the estimate")
		}
	}
	truth.Between(t, "worst rank error in points", worst, 0, 0.5)
}
