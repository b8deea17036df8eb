package tracker

import (
	"math"
	"slices"

	"github.com/monro/monro/internal/codec"
)

const (
	// warmUp is how many readings after the first go unscreened.
	warmUp = 8
	// unscored is how many readings after the first leave the weights alone, as there is no noise to judge them by.
	unscored = 2
	// After reading n, max(minShare, earlyShare/(n+shareOffset)) of the weight is shared out evenly.
	minShare    = 1e-4
	earlyShare  = 0.1
	shareOffset = 10
	// An expert is lost if its level or its noise is lostScore of the leader's standard deviations.
	lostScore = 30
	// minWeight keeps the sum of the weights above 0.
	minWeight = 1e-300
)

// A grid is size drifts, each ratio times smaller than the one before, and then a drift of 0.
type grid struct {
	largest, ratio float64
	size           int
	sloped         bool
}

var (
	levelGrid = grid{largest: 64, ratio: 4, size: 13}
	trendGrid = grid{largest: 16, ratio: 32, size: 7, sloped: true}
)

func (g grid) experts() []expert {
	experts := make([]expert, g.size+1)
	for i := range experts {
		experts[i].sloped = g.sloped
		if i < g.size {
			experts[i].drift = g.largest / math.Pow(g.ratio, float64(i))
		}
	}
	return experts
}

// A bank mixes experts of every pace by how likely each found the readings,
//
//	weight *= t₇(error / sd) / sd,
//
// and then shares a little weight out evenly, so that the lead can change hands
// (the fixed share of Herbster and Warmuth 1998).
type bank struct {
	experts []expert
	screen  screen
	// used counts the readings after the first that were not skipped.
	used uint64
	// quantum is the smallest change between readings so far, or 0, and last is the latest reading.
	quantum, last float64
	// deviation is that of the latest reading's forecast. It is of use only until the next, and is not saved.
	deviation float64
}

func newBank(config Config) bank {
	b := bank{experts: levelGrid.experts(), screen: screen{keepOutliers: config.KeepOutliers, held: config.Held}}
	if !config.NoTrend {
		b.experts = slices.Concat(b.experts, trendGrid.experts())
	}
	return b
}

func (b *bank) start(y float64) {
	b.last = y
	for i := range b.experts {
		x := &b.experts[i]
		x.level, x.levelVar, x.weight = y, 1, 1/float64(len(b.experts))
		if x.sloped {
			x.slopeVar = 1
		}
	}
}

// restart forgets all but the quantum and what the screen has learnt, and takes some readings again, the latest first.
func (b *bank) restart(readings []float64) {
	for i, x := range b.experts {
		b.experts[i] = expert{drift: x.drift, sloped: x.sloped}
	}
	learnt := b.screen
	b.used = 0
	b.start(readings[len(readings)-1])
	for _, y := range slices.Backward(readings[:len(readings)-1]) {
		b.observe(y, 1, 1)
	}
	b.screen = learnt
	b.screen.run = 0
}

// floor is the variance of rounding to the quantum: the least noise that there can be.
func (b *bank) floor() float64 { return square(b.quantum) / 12 }

func (b *bank) warm() bool { return b.used >= warmUp && b.floor() > 0 }

// observe takes a reading made elapsed spacings after the one before.
func (b *bank) observe(y, elapsed, stretch float64) {
	for i := range b.experts {
		b.experts[i].advance(elapsed, stretch)
	}
	forecast, variance := b.forecast(0)
	if b.deviation = math.Sqrt(variance); b.used < warmUp {
		variance = math.Inf(1)
	}
	v := b.screen.judge(y, forecast, variance)
	if change := math.Abs(y - b.last); square(change)/12 > 0 && (b.quantum == 0 || change < b.quantum) {
		b.quantum = change
	}
	b.last = y
	if v != spike {
		b.used++
	}
	if b.floor() > 0 {
		b.reweigh(y, v)
	}
	if v != spike {
		for i := range b.experts {
			b.experts[i].update(y)
		}
		b.rescue()
	}
}

// rescue moves lost experts to the leader. A slow one would never forget a huge
// value by itself, and even the least weight would let it spoil the mixture.
func (b *bank) rescue() {
	if !b.warm() {
		return
	}
	leader := &b.experts[0]
	for i := range b.experts {
		if b.experts[i].weight > leader.weight {
			leader = &b.experts[i]
		}
	}
	_, levelVar := leader.ahead(1)
	limit := square(lostScore) * max(leader.noise*(levelVar+1), b.floor())
	for i := range b.experts {
		if x := &b.experts[i]; max(square(x.level-leader.level), x.noise) > limit {
			x.follow(leader)
		}
	}
}

func (b *bank) reweigh(y float64, v verdict) {
	floor, total := b.floor(), 0.0
	for i := range b.experts {
		x := &b.experts[i]
		if likelihood := x.score(y, b.used, floor, v); b.used > unscored {
			x.weight = x.weight*likelihood + minWeight
		}
		total += x.weight
	}
	if v == spike {
		return
	}
	share := max(minShare, earlyShare/float64(b.used+shareOffset))
	kept, even := (1-share)/total, share/float64(len(b.experts))
	for i := range b.experts {
		b.experts[i].weight = kept*b.experts[i].weight + even
	}
}

// level is the mixture's, u spacings from now. Summing differences keeps precision at a large offset.
func (b *bank) level(u float64) float64 {
	origin, sum := b.experts[0].level, 0.0
	for i := range b.experts {
		x := &b.experts[i]
		sum += x.weight * (x.level - origin + x.slope*u)
	}
	return origin + sum
}

// forecast returns the mean and variance of a reading u spacings from now.
func (b *bank) forecast(u float64) (mean, variance float64) {
	mean, floor := b.level(u), b.floor()
	for i := range b.experts {
		x := &b.experts[i]
		level, levelVar := x.ahead(u)
		variance += x.weight * (max(x.noise*(levelVar+1), floor) + square(level-mean))
	}
	return mean, variance
}

// summary returns the mean square error of level as an estimate, the slope per spacing, and the latest step.
func (b *bank) summary(level float64) (variance, slope, step float64) {
	for i := range b.experts {
		x := &b.experts[i]
		variance += x.weight * (max(x.noise, b.floor()/(1+x.drift))*x.levelVar + square(x.level-level))
		slope += x.weight * x.slope
		step += x.weight * min(x.levelVar, 1) // it can be more after a skipped reading
	}
	return variance, slope, step
}

func (b *bank) code(c *codec.Codec, version uint64) {
	c.Count(&b.used)
	c.Float(&b.quantum, &b.last)
	b.screen.code(c, version)
	for i := range b.experts {
		b.experts[i].code(c)
	}
}

// weighted reports whether the weights add up to 1, as they do from the first reading on.
func (b *bank) weighted() bool {
	const rounding = 1e-6
	var total float64
	for i := range b.experts {
		total += b.experts[i].weight
	}
	return math.Abs(total-1) < rounding
}
