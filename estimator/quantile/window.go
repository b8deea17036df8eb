package quantile

import (
	"math"

	"github.com/monro/monro/estimator/internal/serial"
	"github.com/monro/monro/internal/codec"
)

const (
	// A batch grows until it is as long as the memory, but has at least minBatchLength observations.
	minBatchLength = 8
	// A batch's score is capped at maxSurprise times the usual, so that one jump does not pass for correlation.
	maxSurprise = 3
)

// A window keeps what a table with a memory needs besides its weights: the
// recent extremes, and the correlation at the median, which stands for all
// probabilities. Its lengths are in observations or in seconds, as the memory is.
type window struct {
	length float64

	// The extremes are kept for the present period, of one length, and the one before.
	present, previous extremes
	phase             float64
	// turned says that a period has ended since the last review.
	turned bool
	// full says that a whole length has been seen.
	full bool
	// partial says that the window began after its table, and lacks readings until it is full.
	partial bool

	// The present batch has lasted for span, and closes when batchLength reaches batchLimit.
	median                  anchor
	hits, span              float64
	tally                   tally
	batchLength, batchLimit uint64
	seen                    uint64
	batches                 serial.Batches
}

func newWindow(length float64) *window {
	return &window{length: length, present: noExtremes, previous: noExtremes, batchLimit: minBatchLength}
}

// pass moves the window on.
func (w *window) pass(elapsed float64) {
	w.span += elapsed
	if w.phase += elapsed; w.phase > w.length {
		w.turn()
	}
}

func (w *window) turn() {
	if w.previous = w.present; w.phase > 2*w.length {
		w.previous = noExtremes
	}
	w.present, w.phase, w.turned, w.full = noExtremes, math.Mod(w.phase, w.length), true, true
}

func (w *window) add(y, weight, age float64) {
	if age <= w.phase {
		w.present.add(y)
	} else if age <= w.phase+w.length {
		w.previous.add(y)
	}
	if age >= w.length {
		w.full = true
		return
	}
	w.batchLength++
	w.tally.add(weight)
	w.hits += weightIf(y <= w.median.value, weight)
}

func (w *window) due() bool { return w.turned || w.endsBatch() }

func (w *window) endsBatch() bool {
	return w.batchLength >= w.batchLimit || w.span >= w.length && w.batchLength >= minBatchLength
}

// review does what is due after an observation.
func (w *window) review(t *Table) {
	if w.turned {
		w.turned = false
		t.spread.confine(&t.knots, w.extremes())
	}
	if !w.endsBatch() {
		return
	}
	if share := w.median.share; share > 0 && w.tally.squares > 0 {
		// A share near 0 or 1 is known only to within about one observation.
		variance := max(share*(1-share), min(w.tally.anchorError, 0.25)) * w.tally.variance()
		limit := maxSurprise * math.Sqrt(max(1, w.batches.Square()))
		w.batches.Add(min(max((w.hits-share*w.tally.weight)/math.Sqrt(variance), -limit), limit))
	}
	w.seen += w.batchLength
	w.median, w.tally = t.knots.anchor(0.5), tally{anchorError: 1 / t.worth()}
	w.hits, w.span, w.batchLength, w.batchLimit = 0, 0, 0, w.nextLimit()
}

func (w *window) nextLimit() uint64 { return max(minBatchLength, w.seen/serial.BatchesPerSeries) }

func (w *window) extremes() extremes { return w.present.with(w.previous) }

func (w *window) inflation() float64 { return w.batches.Inflation(math.Inf(1)) }

func (w *window) code(c *codec.Codec) {
	w.present.code(c)
	w.previous.code(c)
	c.Between(0, w.length, &w.phase)
	c.Bool(&w.turned)
	c.Bool(&w.full)
	c.Bool(&w.partial)
	w.median.code(c)
	c.NonNegative(&w.hits, &w.span)
	w.tally.code(c)
	c.Count(&w.batchLength, &w.seen)
	w.batches.Code(c)
	if c.Reading() {
		w.batchLimit = w.nextLimit()
	}
}
