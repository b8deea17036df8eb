package tracker

import (
	"math"
	"slices"

	"github.com/monro/monro/internal/codec"
)

const (
	// A member is judged by about lossMemory errors. Before there are that many, error n
	// has the step recency/n, which soon forgets the unscreened start.
	lossMemory = 1000
	recency    = 4
	// One error counts for at most maxLoss times the bank's mean loss, so that one jump does not decide the matter.
	maxLoss = 100
	// Losses over min(staleRatio, staleGrowth n) times those of the last staleMemory changes are scaled
	// down to that. A lead shrinks as much again: it was won on a signal that has gone.
	staleRatio  = 1000
	staleGrowth = 0.3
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
	g, limit := max(gain(n, lossMemory), recency/(float64(n)+recency-1)), math.Inf(1)
	if h.bankLoss > 0 {
		limit = maxLoss * h.bankLoss
	}
	loss := min(square(y-bankLevel), limit)
	h.bankLoss += g * (loss - h.bankLoss)
	if changed {
		h.recentLoss += gain(n, staleMemory) * (loss - h.recentLoss)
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

// A blend is the bank and the members together.
type blend struct {
	level float64
	// bankShare is the bank's weight, and step is the members' steps, times their weights.
	bankShare, step float64
}

func (h *hedge) blend(bankLevel float64, n uint64) blend {
	best := slices.Min(h.losses[:])
	if best >= h.bankLoss || best == 0 {
		return blend{level: bankLevel, bankShare: 1}
	}
	// The odds are scaled by the best member's, which might overflow.
	par := math.Pow(best/h.bankLoss, sharpness)
	total, shift, step := headStart*par, 0.0, 0.0
	for i, loss := range h.losses {
		if loss < h.bankLoss {
			weight := max(0, math.Pow(best/loss, sharpness)-minLead*par)
			total += weight
			shift += weight * (h.levels[i] - bankLevel)
			step += weight * max(hedgeSteps[i], 1/float64(n))
		}
	}
	return blend{level: bankLevel + shift/total, bankShare: headStart * par / total, step: step / total}
}

func (h *hedge) code(c *codec.Codec) {
	c.Floats(h.levels[:], h.losses[:])
	c.Float(&h.bankLoss, &h.recentLoss)
}
