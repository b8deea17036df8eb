package quantile

import (
	"math"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/serial"
	"github.com/monro/monro/internal/codec"
)

const (
	// The recursion starts when startRank observations are expected beyond the
	// quantile. Until then the 2 startRank most extreme give exact answers.
	startRank = 32
	// retuneGrowth is how much n grows before the fourth roots are taken again.
	retuneGrowth = 1.05
	// tieRun equal values in a row near the iterate are taken for the answer itself.
	tieRun = 8
	// maxScore is the mean direction, in standard errors, that shows a recursion left behind.
	maxScore = 4
	// maxScale leaves room to add a step to any accepted value.
	maxScale = 1e305
)

// averaged estimates one quantile by
//
//	x += (2 k^(1/4) / n) s (q - 1{y < x}),    k = n q / 32,
//
// where q = min(p, 1-p), and values are negated if p > 1/2. The scale s is itself
// a stochastic approximation of 1/density: it is steered so that a window of
// width s q k^(-1/4) around x holds that share of the observations. The answer is
// the average of x (Polyak and Juditsky 1992) after one Newton step. It is
// efficient for independent data whose density is smooth and positive there.
type averaged struct {
	p        float64
	extremes []float64 // ascending; only while warming up

	x, scale               float64
	meanX, meanDirection   float64
	gain, window, retuneAt float64

	tie      float64
	tieCount uint64

	blockSum               float64
	blockCount, blockLimit uint64
	dependence             serial.Dependence
}

func (a *averaged) q() float64 { return min(a.p, 1-a.p) }

func (a *averaged) sign() float64 { return 1 - 2*float64(indicator(a.p > 0.5)) }

func (a *averaged) warmingUp(n uint64) bool { return float64(n)*a.q() < startRank }

// add takes observation number n.
func (a *averaged) add(y float64, n uint64) {
	y *= a.sign()
	if !a.warmingUp(n - 1) {
		a.move(y, n)
		return
	}
	if at, _ := slices.BinarySearch(a.extremes, y); at < 2*startRank {
		a.extremes = insert(a.extremes[:min(len(a.extremes), 2*startRank-1)], at, y, 2*startRank)
	}
	if a.warmingUp(n) {
		return
	}
	a.x = a.sign() * a.exact(n, a.p)
	a.meanX = a.x
	spread := a.extremes[3*startRank/2-1] - a.extremes[startRank/2-1]
	if spread == 0 {
		spread = a.extremes[2*startRank-1] - a.extremes[0]
	}
	a.scale, a.extremes = min(spread/a.q(), maxScale), nil
}

func (a *averaged) move(y float64, count uint64) {
	n, q := float64(count), a.q()
	if n >= a.retuneAt {
		root := math.Sqrt(math.Sqrt(n * q / startRank))
		a.gain, a.window, a.retuneAt = 2*root, q/root, retuneGrowth*n
	}
	distance, direction := math.Abs(y-a.x), 0.0
	if y != a.x {
		direction = q - float64(indicator(y < a.x))
	}
	if a.scale == 0 {
		a.scale = distance
	}
	if distance <= a.scale*a.window/2 {
		a.scale *= 1 + (2/n)*(1-1/a.window)
		if y != a.tie {
			a.tie, a.tieCount = y, 0
		}
		a.tieCount++
	} else {
		a.scale = min(a.scale*(1+2/n), maxScale)
	}
	a.meanX += (a.x - a.meanX) / n
	a.meanDirection += (direction - a.meanDirection) / n
	a.x = clampValue(a.x + (a.gain/n)*a.scale*direction)

	a.blockSum += direction
	if a.blockCount++; a.blockCount >= a.blockLimit {
		a.dependence.Add(a.blockSum, float64(a.blockCount)*q*(1-q))
		a.blockSum, a.blockCount, a.blockLimit = 0, 0, serial.BlockLength(count)
	}
}

// exact returns the sample quantile at p, near a.p, from the extremes.
func (a *averaged) exact(n uint64, p float64) float64 {
	if a.p > 0.5 {
		return -a.extremes[n-rank(n, p)]
	}
	return a.extremes[rank(n, p)-1]
}

func (a *averaged) answer(n uint64) answer {
	if a.warmingUp(n) {
		result, margin := answer{a.exact(n, a.p), math.Inf(-1), math.Inf(1)}, rankMargin(a.p, float64(n), 1)
		if a.p-margin > 0 {
			result.lower = a.exact(n, a.p-margin)
		}
		if a.p+margin < 1 {
			result.upper = a.exact(n, a.p+margin)
		}
		return result
	}
	value := clampValue(a.meanX + a.scale*a.meanDirection)
	if a.tieCount >= tieRun {
		value = a.tie
	}
	value *= a.sign()
	half := estimator.Z95 * a.scale * math.Sqrt(max(1, a.dependence.Ratio())) * a.standardError(n)
	return answer{value, value - half, value + half}
}

// standardError is that of the mean direction, for independent data.
func (a *averaged) standardError(n uint64) float64 { return math.Sqrt(a.p * (1 - a.p) / float64(n)) }

func (a *averaged) doubtful(n uint64) bool {
	return a.dependence.Ratio() > serial.MaxDependence || a.tieCount < tieRun && math.Abs(a.meanDirection) > maxScore*a.standardError(n)
}

func (a *averaged) code(c *codec.Codec, n uint64) {
	if a.warmingUp(n) {
		c.FloatSlice(&a.extremes, 2*startRank)
		c.Require(uint64(len(a.extremes)) == min(n, 2*startRank), "the first observations are missing")
		c.Require(ascending(a.extremes), "the first observations are out of order")
		return
	}
	c.Within(2*MaxMagnitude, &a.x, &a.meanX, &a.tie)
	c.Between(0, maxScale, &a.scale)
	c.Within(1, &a.meanDirection, &a.window)
	c.Within(2*codec.MaxCount, &a.gain, &a.retuneAt, &a.blockSum)
	c.Count(&a.tieCount, &a.blockCount, &a.blockLimit)
	a.dependence.Code(c)
}
