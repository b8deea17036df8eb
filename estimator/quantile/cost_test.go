package quantile_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/quantile"
)

var costCases = []struct {
	name     string
	method   method
	memory   int
	maxBytes float64
}{
	{"table", table, 0, 2700},
	{"table with memory", table, memory, 2600},
	{"compact", compact, 0, 320},
	{"compact with memory", compact, memory, 110},
}

func TestCost(t *testing.T) {
	for _, tc := range costCases {
		o := tc.method(quantileConfig(tc.memory))
		truth.NoAllocations(t, truth.Observing(t, o))
		truth.Between(t, tc.name+", saved bytes", float64(len(truth.Must(o.AppendBinary(nil)))), 1, tc.maxBytes)
	}
}

var timedCases = map[string]quantile.Config{
	"memory in time":         {MemoryDuration: time.Second},
	"held":                   {Held: true},
	"held, a memory":         {Held: true, Memory: memory},
	"held, a memory in time": {Held: true, MemoryDuration: time.Second},
}

func TestCostOfWeightsByTime(t *testing.T) {
	for name, config := range timedCases {
		o := table(config)
		truth.NoAllocations(t, truth.Observing(t, o))
		truth.Between(t, name+", saved bytes", float64(len(truth.Must(o.AppendBinary(nil)))), 1, 3400)
		truth.Between(t, name+", size", float64(o.Size()), 1, 4500)
	}
}

func BenchmarkObserveWeighted(b *testing.B) {
	for name, config := range timedCases {
		b.Run(name, func(b *testing.B) { truth.Benchmark(b, truth.Observing(b, table(config))) })
	}
}

func BenchmarkObserve(b *testing.B) {
	for _, tc := range costCases {
		b.Run(tc.name, func(b *testing.B) { truth.Benchmark(b, truth.Observing(b, tc.method(quantileConfig(tc.memory)))) })
	}
}

func latencies(b *testing.B) func() float64 {
	rng := truth.Rand(b)
	return func() float64 { return math.Exp(rng.NormFloat64()) }
}

func BenchmarkObserveBatch(b *testing.B) {
	for _, memory := range []int{0, 200, 1000} {
		b.Run(fmt.Sprint("memory ", memory), func(b *testing.B) {
			truth.BenchmarkBatches(b, truth.Must(quantile.NewTable(quantileConfig(memory))), latencies(b))
		})
	}
}

func BenchmarkTable(b *testing.B) {
	data := truth.Draw(500, latencies(b))
	fill := func() *quantile.Table {
		t := truth.Must(quantile.NewTable(quantileConfig(0, 0.5, 0.9, 0.99)))
		truth.Must(t.ObserveBatch(data, estimator.Time{}))
		return t
	}
	full := fill()
	state := truth.Must(full.AppendBinary(nil))
	b.Run("fill", func(b *testing.B) { truth.Benchmark(b, func() { fill() }) })
	b.Run("estimate", func(b *testing.B) { truth.Benchmark(b, func() { full.Estimate() }) })
	b.Run("save", func(b *testing.B) { truth.Benchmark(b, func() { truth.Must(full.AppendBinary(state[:0])) }) })
}
