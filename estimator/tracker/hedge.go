package tracker

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// lossMemory is how many errors a member is judged by.
	lossMemory = 1000
	// One error counts for at most maxLoss times the bank's mean loss, so that one jump does not decide the matter.
	maxLoss = 100
	// Losses over min(staleRatio, staleGrowth n) times those of the last staleMemory changes are scaled
	// down to that. A lead shrinks as much again: it was won on a signal that has gone.
	staleRatio  = 1000
	staleGrowth = 0.1
	staleMemory = 16
	// A member's odds against the bank are ((bank's loss / its loss)^sharpness - minLead) / headStart.
	sharpness = 30
	minLead   = 1.5
	headStart = 10
)

var hedgeSteps = [...]float64{1, 0.7, 0.45, 0.25, 0.12, 0.05, 0.015, 0.003}

// A hedge runs plain smoothers beside the bank,
//
//	level += max(step, 1/n) (y - level),
//
// and gives weight to those whose squared one-step errors have been smaller. On
// bursty signals they are, since the bank discounts what it takes for outliers.
// A member that has not led has no weight at all, so a skipped spike stays out.
type hedge struct {
	levels, losses [len(hedgeSteps)]float64
	bankLoss       float64
	recentLoss     float64
	// weights are the members' in the blend; the bank has the rest.
	weights [len(hedgeSteps)]float64
}

// observe takes reading n, counted from 1, and the level that the bank had before it.
func (h *hedge) observe(y, bankLevel float64, n uint64, changed bool) {
	if n > 1 {
		h.score(y, bankLevel, n-1, changed)
	}
	for i, step := range hedgeSteps {
		h.levels[i] += max(step, 1/float64(n)) * (y - h.levels[i])
	}
}

func (h *hedge) score(y, bankLevel float64, n uint64, changed bool) {
	g, limit := running.Gain(n, lossMemory), math.Inf(1)
	// The recent loss outlasts a long run of one value, which takes the others to nothing.
	if usual := max(h.bankLoss, h.recentLoss/staleMemory); usual > 0 {
		limit = maxLoss * usual
	}
	loss := min(square(y-bankLevel), limit)
	h.bankLoss += g * (loss - h.bankLoss)
	if changed {
		h.recentLoss += running.Gain(n, staleMemory) * (loss - h.recentLoss)
	}
	for i, level := range h.levels {
		h.losses[i] += g * (min(square(y-level), limit) - h.losses[i])
	}
	if most := min(staleRatio, 1+float64(n)*staleGrowth) * h.recentLoss; h.bankLoss > most {
		fade := most / h.bankLoss
		for i, loss := range h.losses {
			h.losses[i] = most + fade*fade*(loss-h.bankLoss)
		}
		h.bankLoss = most
	}
}

// moveTo starts every member again from a level.
func (h *hedge) moveTo(level float64) {
	for i := range h.levels {
		h.levels[i] = level
	}
}

// restart also ends any lead: the bank and every member have had this loss.
func (h *hedge) restart(level, loss float64) {
	*h = hedge{bankLoss: loss, recentLoss: loss}
	h.moveTo(level)
	for i := range h.losses {
		h.losses[i] = loss
	}
}

func (h *hedge) reweigh() {
	clear(h.weights[:])
	best := slices.Min(h.losses[:])
	if best >= h.bankLoss || best <= 0 {
		return
	}
	// The odds are scaled by the best member's, which might overflow.
	par := math.Pow(best/h.bankLoss, sharpness)
	total := headStart * par
	for i, loss := range h.losses {
		if loss < h.bankLoss {
			h.weights[i] = max(0, math.Pow(best/loss, sharpness)-minLead*par)
			total += h.weights[i]
		}
	}
	for i := range h.weights {
		h.weights[i] /= total
	}
}

// dropLaggards takes all weight from the members that a jump has left behind, until they are
// weighed again. If they outweigh the bank, this signal's jumps are better followed slowly.
func (h *hedge) dropLaggards() {
	if floats.Sum(h.weights[:]) > 0.5 {
		return
	}
	for i, step := range hedgeSteps {
		if step < 1 {
			h.weights[i] = 0
		}
	}
}

// A blend is the bank and the members together.
type blend struct {
	level float64
	// bankShare is the bank's weight, and step is the members' steps, times their weights.
	bankShare, step float64
}

func (h *hedge) blend(bankLevel float64, n uint64) blend {
	mixed, shift := blend{bankShare: 1}, 0.0
	for i, weight := range h.weights {
		shift += weight * (h.levels[i] - bankLevel)
		mixed.step += weight * max(hedgeSteps[i], 1/float64(n))
		mixed.bankShare -= weight
	}
	mixed.level = bankLevel + shift
	return mixed
}

func (h *hedge) code(c *codec.Codec) {
	c.AllWithin(2*maxReading, h.levels[:])
	c.Floats(h.losses[:])
	c.AllBetween(0, 1, h.weights[:])
	c.NonNegative(&h.bankLoss, &h.recentLoss)
}
