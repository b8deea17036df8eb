package estimatortest

import (
	"iter"
	"math"
	"math/rand/v2"
	"time"

	"github.com/monro/monro/estimator"
)

const (
	// longScript outlasts the warm-ups, such as the 3,200 values of a compact 99th percentile.
	longScript  = 4000
	shortScript = 1200
	// earlySteps are all checkpoints, because states change form most often at the start.
	earlySteps = 70
	// checkpointGap is the mean distance between later checkpoints.
	checkpointGap = 50
)

// A stream makes up values for step i, of size at most limit.
type stream struct {
	name  string
	value func(rng *rand.Rand, i int, limit float64) float64
}

var ordinary = stream{"ordinary", func(rng *rand.Rand, i int, _ float64) float64 {
	return rng.NormFloat64() + float64(i/900%2) // the shifts wake change detectors
}}

var mixed = stream{"all magnitudes", func(rng *rand.Rand, _ int, limit float64) float64 {
	sizes := []float64{0, math.SmallestNonzeroFloat64, 1e-310, 1e-160, 1, math.Pow(limit, 2*rng.Float64()-1), limit}
	return sign(rng) * min(sizes[rng.IntN(len(sizes))], limit)
}}

var streams = []stream{
	ordinary,
	mixed,
	{"both limits", func(rng *rand.Rand, _ int, limit float64) float64 { return sign(rng) * limit }},
	{"near the limit", func(rng *rand.Rand, _ int, limit float64) float64 { return limit * (2*rng.Float64() - 1) }},
	{"constant at the limit", func(_ *rand.Rand, _ int, limit float64) float64 { return limit }},
	{"constant", func(*rand.Rand, int, float64) float64 { return 0.1 }},
	{"zeros", func(*rand.Rand, int, float64) float64 { return 0 }},
	{"denormals", func(rng *rand.Rand, _ int, _ float64) float64 {
		return math.SmallestNonzeroFloat64 * float64(rng.IntN(401)-200)
	}},
	{"ties", func(rng *rand.Rand, _ int, _ float64) float64 { return float64(rng.IntN(3)) }},
	{"sorted runs", func(_ *rand.Rand, i int, _ float64) float64 { return math.Abs(float64(i%1000 - 500)) }},
	{"rare spikes", func(rng *rand.Rand, i int, limit float64) float64 {
		if i%97 == 96 {
			return sign(rng) * limit
		}
		return 1e-150 * rng.NormFloat64()
	}},
}

func sign(rng *rand.Rand) float64 { return float64(2*rng.IntN(2) - 1) }

// A step is one observation or, for an experiment, some asks and one result.
type step struct {
	values []float64
	at     estimator.Time
	// asks trials are opened first. pick then chooses among the open ones.
	asks, pick    int
	abandon, fail bool
	// checkpoint marks the steps after which the dearer checks are made.
	checkpoint bool
}

// script yields the same n steps every time.
func (s subject) script(from stream, n int) iter.Seq2[int, step] {
	return func(yield func(int, step) bool) {
		rng := rand.New(rand.NewPCG(1951, 0))
		for i := range n {
			next := step{
				values:     make([]float64, s.width),
				at:         timeOf(rng, i, from.name != ordinary.name),
				asks:       asksAt(i),
				pick:       rng.IntN(estimator.MaxOpenTrials),
				abandon:    rng.IntN(20) == 0,
				fail:       i%41 == 17,
				checkpoint: i < earlySteps || i == n-1 || rng.IntN(checkpointGap) == 0,
			}
			for j := range next.values {
				next.values[j] = from.value(rng, i, s.limit)
			}
			if s.binary {
				next.values[s.width-1] = float64(rng.IntN(2))
			}
			if !yield(i, next) {
				return
			}
		}
	}
}

// asksAt takes turns between one trial at a time and a backlog that builds up and drains.
func asksAt(i int) int { return [...]int{1, 2, 0}[i/30%3] }

func timeOf(rng *rand.Rand, i int, wild bool) estimator.Time {
	const start = 1_700_000_000 * int64(time.Second)
	at := estimator.Time{UnixNano: start + int64(i)*int64(time.Second), Measured: i/200%3 != 2}
	if at.Measured && i/600%2 == 0 {
		at.Arrival = at.UnixNano + int64(time.Millisecond)
	}
	switch rng.IntN(10) {
	case 0: // equal to the one before
		at.UnixNano -= int64(time.Second)
	case 1: // late
		at.UnixNano -= rng.Int64N(int64(time.Minute))
	case 2: // just after the one before
		at.UnixNano -= int64(time.Second) - 1
	}
	// The end of time makes all that follows late, so it comes last.
	switch {
	case wild && i < 2:
		at.UnixNano = math.MinInt64 + int64(i)
	case wild && i > shortScript*3/4 && i%10 == 0:
		at.UnixNano = [...]int64{0, int64(rng.Uint64()), math.MinInt64, math.MaxInt64}[i/10%4]
	}
	return at
}
