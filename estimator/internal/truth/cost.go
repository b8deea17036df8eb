package truth

import (
	"math"
	"testing"

	"github.com/monro/monro/estimator"
)

// warmUp is enough observations for any state to reach its full size.
const warmUp = 10_000

// Observing returns a function that gives o one more standard normal observation.
func Observing(t testing.TB, o estimator.Observer) func() {
	const rows = 1 << 16 // too many to be learnt by heart, by a table or a branch predictor
	width, row := o.Width(), 0
	values := Draw(rows*width, Rand(t).NormFloat64)
	return func() {
		at := row % rows * width
		if err := o.Observe(values[at:at+width], estimator.Time{UnixNano: int64(row) * 1e6}); err != nil {
			t.Fatal(err)
		}
		row++
	}
}

// Benchmark times an update once its estimator has warmed up.
func Benchmark(b *testing.B, update func()) {
	for range warmUp {
		update()
	}
	b.ReportAllocs()
	for b.Loop() {
		update()
	}
}

// NoAllocations fails if any of many updates allocates, once the estimator has warmed up.
func NoAllocations(t *testing.T, update func()) {
	t.Helper()
	// AllocsPerRun rounds down, so a run is many updates. It discards a first run. It
	// also counts what the runtime allocates meanwhile, so the best of three is taken.
	least := math.Inf(1)
	for try := 0; try < 3 && least > 0; try++ {
		least = min(least, testing.AllocsPerRun(1, func() {
			for range warmUp {
				update()
			}
		}))
	}
	if least > 0 {
		t.Errorf("%d updates allocate %v times; want none", warmUp, least)
	}
}

// BenchmarkBatches times one observation among batches of 1,000, once the estimator has warmed up.
func BenchmarkBatches(b *testing.B, o estimator.BatchObserver, draw func() float64) {
	const rows, batches = 1000, 256
	width := o.Width()
	values := Draw(batches*rows*width, draw)
	observe := func(n int) {
		for i := 0; n > 0; i, n = i+1, n-rows {
			if _, err := o.ObserveBatch(values[i%batches*rows*width:][:min(n, rows)*width], estimator.Time{}); err != nil {
				b.Fatal(err)
			}
		}
	}
	observe(warmUp)
	b.ReportAllocs()
	b.ResetTimer()
	observe(b.N)
}
