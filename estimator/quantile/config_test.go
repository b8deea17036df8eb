package quantile_test

import (
	"math"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/quantile"
	"github.com/monro/monro/internal/testing/estimatortest"
)

func TestConfigErrors(t *testing.T) {
	for want, config := range map[string]quantile.Config{
		"probabilities[1] is 95; want a value between 0 and 1, such as 0.95":    quantileConfig(0, 0.5, 95),
		"probabilities[0] is 99.9; want a value between 0 and 1, such as 0.999": quantileConfig(0, 99.9),
		"probabilities[0] is 0; want a value between 0 and 1, such as 0.95":     quantileConfig(0, 0),
		"probabilities[0] is 1; want a value between 0 and 1, such as 0.95":     quantileConfig(0, 1),
		"probabilities[0] is NaN; want a value between 0 and 1, such as 0.95":   quantileConfig(0, math.NaN()),
		"probabilities[1] is 0.5; want each probability once":                   quantileConfig(0, 0.5, 0.5),
		"probabilities is 65 long; want at most 64":                             quantileConfig(0, make([]float64, 65)...),
		"memory is 1; want 2 or more observations, such as 200":                 quantileConfig(1),
		"memory is not set; want a memory to go with fixed_memory, such as 200": {FixedMemory: true},
		"memory_duration is -1s; want a time above 0, such as 300s":             {MemoryDuration: -time.Second},
		"memory_duration is 1s; want either it or memory, not both":             {MemoryDuration: time.Second, Memory: 2},
	} {
		_, err := quantile.NewTable(config)
		truth.Refused(t, err, want)
		_, err = quantile.NewCompact(config)
		truth.Refused(t, err, want)
	}
}

func TestCompactRefusesWeights(t *testing.T) {
	_, err := quantile.NewCompact(quantile.Config{MemoryDuration: time.Second})
	truth.Refused(t, err, "memory_duration is 1s; want a memory in observations, or the default method: the compact one cannot weigh readings by their age")
	_, err = quantile.NewCompact(quantile.Config{Held: true})
	truth.Refused(t, err, "readings.held is true; want the default method: the compact one cannot weigh values by how long they stood")
}

func TestExtremeConfigsConform(t *testing.T) {
	truth.Slow(t)
	eachMethod(t, func(t *testing.T, m method) {
		for _, memory := range []int{0, 2} {
			estimatortest.Conform(t, func() estimator.Estimator { return m(quantileConfig(memory, 1-1e-16, 0.6, 0.5, 1e-300, 0.1)) })
		}
	})
}

func TestWeightsByTimeConform(t *testing.T) {
	for name, config := range map[string]quantile.Config{
		"a minute":          {MemoryDuration: time.Minute},
		"a second":          {MemoryDuration: time.Second, FixedMemory: true},
		"held":              {Held: true},
		"held, a memory":    {Held: true, Memory: 3},
		"held, ten seconds": {Held: true, MemoryDuration: 10 * time.Second},
	} {
		t.Run(name, func(t *testing.T) { estimatortest.Conform(t, func() estimator.Estimator { return table(config) }) })
	}
}

func TestTheLargestTableStaysAccurate(t *testing.T) {
	probabilities := make([]float64, quantile.MaxProbabilities)
	for i := range probabilities {
		probabilities[i] = float64(i+1) / (quantile.MaxProbabilities + 1)
	}
	data := lognormal.sample(truth.Rand(t), 10_000)
	truth.Between(t, "rank error in points", rankError(data, probabilities, method(table).of(t, data, probabilities...)), 0, 0.5)
}
