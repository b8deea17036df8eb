package quantile_test

import (
	"testing"

	"github.com/monro/monro/estimator/internal/truth"
)

var costCases = []struct {
	name     string
	method   method
	memory   int
	maxBytes float64
}{
	{"table", table, 0, 3100},
	{"table with memory", table, memory, 3000},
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

func BenchmarkObserve(b *testing.B) {
	for _, tc := range costCases {
		b.Run(tc.name, func(b *testing.B) { truth.Benchmark(b, truth.Observing(b, tc.method(quantileConfig(tc.memory)))) })
	}
}
