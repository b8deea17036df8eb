package mqtt

import (
	"math/rand/v2"
	"testing"
)

func TestOnlyABrokerThatNumbersInTurnIsSaidToDrop(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for name, c := range map[string]struct {
		id   func(message int) int
		want int
	}{
		"in turn, round the end":        {func(m int) int { return 65_000 + m }, 0},
		"with gaps that come in bursts": {func(m int) int { return 65_000 + m + 100*(m/500) + 7*(m/1503) }, 307},
		"at random":                     {func(int) int { return rng.IntN(65_535) }, 0},
		"the lowest that is free":       {func(m int) int { return m%40 + 20*(m%80/60) }, 0},
	} {
		var g gaps
		missing := 0
		for message := range 2000 {
			missing += g.before(uint16(c.id(message)%65_535 + 1))
		}
		if missing != c.want {
			t.Errorf("%s: %d are missing; want %d", name, missing, c.want)
		}
	}
}
