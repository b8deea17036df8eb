package filter

import "github.com/monro/monro/internal/codec"

const (
	// The least memories, in samples, of the recent powers and of a mix. A longer filter uses its length.
	powerMemory = 32
	mixMemory   = 128
	// The average's step is averageLead / (n + averageLead - 1), which favours late
	// iterates, until its memory is averageSpan times that of the recent powers.
	averageLead = 8
	averageSpan = 32

	// Input is quiet below quietShare of its usual level. If it still explains
	// explainedShare of the target, the volume was turned down, and the usual level follows.
	quietShare     = 0.1
	explainedShare = 0.25
)

// A mix is the convex combination of two predictions that has lately had the least squared error.
type mix struct{ cross, spread float64 }

// share is the weight of the second prediction.
func (m mix) share() float64 {
	if m.spread == 0 {
		return 1
	}
	return min(max(m.cross/m.spread, 0), 1)
}

func (m mix) of(first, second float64) float64 {
	share := m.share()
	return (1-share)*first + share*second
}

func (m *mix) add(first, second, target float64, weights int) {
	step, gap := 1/float64(max(weights, mixMemory)), capped(second-first)
	m.cross += step * (capped(target-first)*gap - m.cross)
	m.spread += step * (gap*gap - m.spread)
}

// averaged is what the default rules share: fast weights, their Polyak-Ruppert
// average, and a mix of the two. The average wins while the path stands still,
// and the fast weights when it moves.
type averaged struct {
	fast, slow []float64
	mix        mix
	n          uint64 // iterates in the average
	// The recent mean squares of the target and of the fast output.
	targetPower, outputPower float64
	quiet                    uint64
}

func newAveraged(weights int) averaged {
	return averaged{fast: make([]float64, weights), slow: make([]float64, weights)}
}

// start takes nil for zeros.
func (a *averaged) start(w []float64) {
	*a = averaged{fast: a.fast, slow: a.slow}
	clear(a.fast)
	copy(a.fast, w)
	copy(a.slow, a.fast)
}

func (a *averaged) predict(x []float64) float64 { return a.mix.of(dot(a.slow, x), dot(a.fast, x)) }

func (a *averaged) weight(i int) (value, last float64) {
	return a.mix.of(a.slow[i], a.fast[i]), a.fast[i]
}

// measure counts a sample into the recent powers, and returns the step that it took.
func (a *averaged) measure(fast, target float64) float64 {
	a.n++
	step := 1 / float64(min(a.n, uint64(max(len(a.fast), powerMemory))))
	a.targetPower += step * (target*target - a.targetPower)
	a.outputPower += step * (square(fast) - a.outputPower)
	return step
}

// average follows a move of the fast weights. It takes the outputs from before that.
func (a *averaged) average(slow, fast, target float64) {
	a.mix.add(slow, fast, target, len(a.fast))
	least := 1 / float64(averageSpan*max(len(a.fast), powerMemory))
	approach(a.slow, max(averageLead/float64(a.n+averageLead-1), least), a.fast)
}

// turnedDown reports true once in every patience samples of quiet input that explains the target.
func (a *averaged) turnedDown(quiet bool, patience int) bool {
	if !quiet {
		a.quiet = 0
	} else if a.outputPower > explainedShare*a.targetPower {
		a.quiet = (a.quiet + 1) % uint64(patience)
		return a.quiet == 0
	}
	return false
}

func (a *averaged) code(c *codec.Codec) {
	c.Count(&a.n, &a.quiet)
	c.Float(&a.mix.cross, &a.mix.spread, &a.targetPower, &a.outputPower)
	c.AllWithin(maxWeight, a.fast, a.slow)
}
