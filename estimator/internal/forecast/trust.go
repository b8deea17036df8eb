package forecast

import (
	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// trustMemory is about how many outcomes a correction is judged by.
	trustMemory = 1500
	// One outcome adds at most maxEvidence to the regret, or takes as much off.
	maxEvidence = 4
	// A regret of bearableRegret, and regretPerOverlap for each guess that is open, may be chance.
	bearableRegret, regretPerOverlap = 8, 0.5
	// At twice that, firstWithheld of the trust is withheld. Not all is, since a holiday begins as the end of
	// a cycle does. The rest goes over hopeless times as much again, unless one outcome speaks for the correction.
	firstWithheld, hopeless = 0.5, 12
)

// trust is the share of a correction that is applied: the slope, kept from 0 to 1, of the tracker's errors on the
// corrections that were made before those errors were known. It is thus near 0 where there is nothing to find.
//
// A long record would outweigh the news that a cycle has stopped. So trust is also withheld while the
// regret is large. That is a cumulative sum (Page 1954), of the squared errors with and without the correction:
//
//	regret = max(0, regret + (with - without) / (the smaller of them + the usual one)).
type trust struct {
	product, power float64
	squaredError   running.Mean
	regret         float64
}

func (t *trust) slope() float64 { return max(share(t.product, t.power), 0) }

func bearable(overlap float64) float64 { return bearableRegret + regretPerOverlap*overlap }

func (t *trust) learn(correction, target, weight, overlap float64) {
	miss := target - t.slope()*correction
	with, without := miss*miss, target*target
	t.squaredError.Add(weight*with, trustMemory)
	evidence := maxEvidence * share((with-without)/maxEvidence, min(with, without)+t.squaredError.Value)
	if evidence < 0 {
		t.regret = min(t.regret, 2*bearable(overlap))
	}
	t.regret = clamp(t.regret+evidence, 0, (2+hopeless)*bearable(overlap))
	t.product = running.Flush(t.product + (weight*target*correction-t.product)/trustMemory)
	t.power = running.Flush(t.power + (weight*correction*correction-t.power)/trustMemory)
}

func (t *trust) share(overlap float64) float64 {
	regret := t.regret / bearable(overlap)
	return t.slope() * (1 - firstWithheld*clamp(regret-1, 0, 1)) * (1 - clamp((regret-2)/hopeless, 0, 1))
}

func (t *trust) code(c *codec.Codec) {
	c.Within(maxSquare, &t.product, &t.power, &t.regret)
	codeSizes(c, maxSquare, &t.squaredError)
}
