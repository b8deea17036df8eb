package health

import (
	"math"
	"math/bits"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// blockLength readings make a block, and the window that is judged, which is the bits of a word.
	blockLength = 64
	minBlocks   = 4
	// It takes raiseAt wild readings in the window, and lasts until there are only clearAt.
	raiseAt = 6
	clearAt = 1
	// A reading is wild at wildRatio times the usual roughness, and more while the blocks are not many times youngBlocks.
	wildRatio   = 3
	youngBlocks = 8
	// A load may wobble by wobbleShare of its distance from its mean over centerMemory readings.
	wobbleShare  = 0.02
	centerMemory = 1024
	// In a block the usual roughness fades by roughFade, and grows by at most
	// maxGrowth, or maxWildGrowth if the block was erratic.
	roughFade     = 1 - 1.0/256
	maxGrowth     = 2
	maxWildGrowth = 1.1
)

// roughness measures how far each reading sticks out from its two neighbours, which
// is not at all on a ramp or at a step. What is usual is the most that a tenth of a block has reached.
type roughness struct {
	usual  float64
	center running.Mean
	// largest are the present block's, in falling order.
	largest [raiseAt]float64
	// wild has a bit for each reading of the window.
	wild                  uint64
	raised, raisedInBlock bool
	start                 since
}

func (r *roughness) observe(p *past) {
	r.center.Add(p.median, centerMemory)
	if p.count == 1 {
		return
	}
	size, floor, blocks := math.Abs(p.last-p.median), max(r.usual, p.quantum), (p.count-2)/blockLength
	judging := p.warm() && blocks >= minBlocks
	if r.wild <<= 1; judging && size > wildRatio*floor {
		away := min(math.Abs(p.median-r.center.Value), math.Abs(p.last-r.center.Value))
		if size > wildRatio*max(floor, wobbleShare*away)*(1+youngBlocks/float64(blocks)) {
			r.noteWild(p)
		}
	}
	wild := bits.OnesCount64(r.wild)
	r.raised = wild >= raiseAt || r.raised && wild > clearAt
	r.raisedInBlock = r.raisedInBlock || r.raised
	r.rank(size)
	if (p.count-1)%blockLength == 0 {
		r.endBlock(floor, judging)
	}
}

func (r *roughness) noteWild(p *past) {
	if r.wild == 0 {
		r.start = p.now()
	}
	r.wild |= 1
}

func (r *roughness) rank(size float64) {
	for i := raiseAt - 1; i >= 0 && size > r.largest[i]; i-- {
		if i < raiseAt-1 {
			r.largest[i+1] = r.largest[i]
		}
		r.largest[i] = size
	}
}

func (r *roughness) endBlock(floor float64, judging bool) {
	reached := r.largest[raiseAt-1]
	if r.raisedInBlock {
		reached = min(reached, maxWildGrowth*floor)
	} else if judging {
		reached = min(reached, maxGrowth*floor)
	}
	if reached > 0 {
		r.usual = max(r.usual*roughFade, reached)
	}
	r.largest, r.raisedInBlock = [raiseAt]float64{}, false
}

func (r *roughness) code(c *codec.Codec) {
	c.NonNegative(&r.usual)
	running.Code(c, &r.center)
	c.Floats(r.largest[:])
	c.Uint(&r.wild)
	c.Bool(&r.raised)
	c.Bool(&r.raisedInBlock)
	r.start.code(c)
}
