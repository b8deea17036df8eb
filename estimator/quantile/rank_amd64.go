//go:build !purego

package quantile

import "golang.org/x/sys/cpu"

// rank is rankPortable, bit for bit, but may also write the keys of the last knot and two places beyond.
func (r *ranking) rank(last int) {
	if cpu.X86.HasAVX2 {
		rankVector(r, last, &vectorConstants)
	} else {
		r.rankPortable(last)
	}
}

// rankConstants hands the assembly its numbers.
type rankConstants struct {
	half, one, bendWeight, tailFloor, cellScale, perFocus float64
}

var vectorConstants = rankConstants{0.5, 1, bendWeight, tailFloor, cellScale, 1.0 / focus}

//go:noescape
func rankVector(r *ranking, last int, constants *rankConstants)
