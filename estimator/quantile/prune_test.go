package quantile

import (
	"slices"
	"testing"

	"github.com/monro/monro/estimator/internal/truth"
)

func TestRankingAgreesWithThePortableOne(t *testing.T) {
	rng := truth.Rand(t)
	for last := 2; last < usualRoom-group; last++ {
		k := knots{probabilities: truth.Draw(1+last%5, rng.Float64)}
		column := func() []float64 { return truth.Draw(usualRoom, rng.ExpFloat64) }
		r := ranking{values: column(), gaps: column(), equals: column(), below: column(), keys: make([]int64, usualRoom)}
		slices.Sort(r.values)
		for i := range last + 1 {
			r.below[i] = k.total
			k.total += r.gaps[i] + r.equals[i]
		}
		r.rule = k.rule(rng.Float64())
		r.rank(last)
		got := slices.Clone(r.keys[:last])
		if r.rankPortable(last); !slices.Equal(got, r.keys[:last]) {
			t.Fatalf("the keys of %d knots are %x; want %x", last+1, got, r.keys[:last])
		}
	}
}
