package quantile

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
)

const (
	// maxWeight is where the growing weight of an observation is brought back to 1.
	maxWeight = 1e50
	// minSquares is where weights that have faded are dropped, before they underflow.
	minSquares = 1e-200
)

// Table does stochastic approximation on the distribution function. At each of
// a bounded set of observed values v, the knots, it runs
//
//	F(v) += a (1{y <= v} - F(v)),
//
// and inverts F when asked. The step a is the observation's share of the weight
// so far: 1/n, or 2/(Memory+1) to follow a drift, or what its age and the time
// for which it stood give it. F has no unit, so there is no gain to choose. It is
// a small sketch, in the line of Jain and Chlamtac (1985) and Dunning (2021); its
// answer is not an average of quantile iterates.
//
// Without a memory, answers are exact up to 64 + 8 x probabilities distinct
// values. Beyond that there is no worst-case bound. The interval is the
// distribution-free one between two quantiles, at Kish's (1965) effective count.
// It is widened for correlation that is short beside the series or the memory.
type Table struct {
	count uint64
	knots knots
	// weight is that of an observation made now. To forget, later ones weigh more.
	weight float64
	// squares is the sum of the squared weights.
	squares float64
	spread  spread

	// Without a memory there are blocks. With one there is a window, and forgetting
	// if it counts observations or ageing if it counts time. The others are nil.
	blocks     *blocks
	window     *window
	forgetting *forgetting
	ageing     *ageing
	// held is nil unless values are held.
	held *held

	audit timing.Audit
}

// NewTable returns an empty table.
func NewTable(config Config) (*Table, error) {
	config, err := config.checked()
	if err != nil {
		return nil, err
	}
	t := &Table{knots: knots{probabilities: config.Probabilities}, weight: 1}
	switch {
	case config.Memory > 0:
		t.window, t.forgetting = newWindow(float64(config.Memory)), newForgetting(config)
	case config.MemoryDuration > 0:
		t.window, t.ageing = newWindow(config.MemoryDuration.Seconds()), newAgeing(config)
	default:
		t.blocks = newBlocks(len(config.Probabilities))
	}
	if config.Held {
		t.held = &held{extremes: noExtremes}
	}
	return t, nil
}

// Width is 1.
func (t *Table) Width() int { return 1 }

// Observe counts one observation. Its time gives it a weight only with a memory in time or held values.
func (t *Table) Observe(values []float64, at estimator.Time) error {
	if len(values) != 1 || !(math.Abs(values[0]) <= MaxMagnitude) {
		return estimator.CheckValues(values, 1, MaxMagnitude)
	}
	t.add(values[0], at)
	return nil
}

// Add counts one observation. No time passes, so held values need Observe.
func (t *Table) Add(y float64) error { return t.Observe([]float64{y}, estimator.Time{}) }

// ObserveBatch counts values until one is refused.
func (t *Table) ObserveBatch(values []float64, at estimator.Time) (int, error) {
	values, err := estimator.CheckBatch(values, 1, MaxMagnitude)
	if t.blocks != nil && t.held == nil && !at.Measured {
		t.spread.AddAll(values)
		for _, y := range values {
			t.count++
			t.accumulate(y, 1)
		}
		return len(values), err
	}
	for _, y := range values {
		t.add(y, at)
	}
	return len(values), err
}

func (t *Table) add(y float64, at estimator.Time) {
	t.count++
	if at.Measured {
		t.audit.Observe(y, at)
	}
	switch {
	case t.held != nil:
		t.hold(y, at)
	case t.forgetting != nil:
		if t.track(y, 1); at.Measured {
			t.forgetting.lull.observe(at.UnixNano, t.forgetting.step)
		}
	case t.ageing != nil:
		t.addAt(y, at)
	default:
		t.spread.Add(y, 1)
		t.accumulate(y, 1)
	}
}

// accumulate gives y a weight in a table without a memory.
func (t *Table) accumulate(y, weight float64) {
	t.squares += weight * weight
	t.knots.put(y, weight)
	if t.blocks.add(y, weight); t.count >= t.blocks.end {
		t.blocks.next(t)
	}
}

// track gives y a weight in a table with a memory in observations.
func (t *Table) track(y, weight float64) {
	t.grow(t.forgetting.growth(y))
	t.window.pass(1)
	t.remember(y, weight, 0)
	if t.forgetting.due(t.count) {
		t.forgetting.median = sideOf(t.knots.anchor(0.5))
	}
}

// grow makes what comes next outweigh what has been by a factor.
func (t *Table) grow(factor float64) {
	if t.weight *= factor; t.weight > maxWeight {
		t.rescale()
	}
}

func (t *Table) rescale() {
	t.knots.shrink(t.weight)
	t.spread.Shrink(1 / t.weight)
	if t.held != nil {
		t.held.tilt.shrink(1 / (t.weight * t.weight))
	}
	if t.weight, t.squares = 1, t.squares/(t.weight*t.weight); t.squares < minSquares {
		t.forgetAll()
	}
}

func (t *Table) forgetAll() {
	t.knots.clear()
	t.weight, t.squares, t.spread = 1, 0, spread{}
	if t.held != nil {
		t.held.tilt = tilt{}
	}
}

// remember puts y in a table with a memory. Its weight is relative to the present one, and its age is in the memory's unit.
func (t *Table) remember(y, weight, age float64) {
	w := weight * t.weight
	t.squares += w * w
	t.knots.put(y, w)
	t.spread.Add(y, w)
	if t.window.add(y, weight, age); t.window.due() {
		t.window.review(t)
	}
}

// worth is the number of equal weights that would give the same variance.
func (t *Table) worth() float64 {
	if t.squares == 0 {
		return 1
	}
	return min(max(1, t.knots.total*t.knots.total/t.squares), codec.MaxCount)
}
