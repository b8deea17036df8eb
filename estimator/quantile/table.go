package quantile

import (
	"math"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/heap"
	"github.com/monro/monro/internal/codec"
)

const (
	// firstBlockEnd is the count at which the first anchors are taken.
	firstBlockEnd = 64
	// maxWeight is where the growing weight of an observation is brought back to 1.
	maxWeight = 1e50

	// The change detector watches the median from detectorStart observations on,
	// and takes a new anchor every detectorPeriod.
	detectorStart  = 32
	detectorPeriod = 8
	// detectorPace is the detector's step, in steps of the memory.
	detectorPace = 4
	// changeScore is the imbalance, in standard deviations, above which forgetting speeds up.
	changeScore = 3
	// minVariance keeps a heavy tie at the median from looking like a change.
	minVariance = 0.05
)

// Table does stochastic approximation on the distribution function. At each of
// a bounded set of observed values v, the knots, it runs
//
//	F(v) += a (1{y <= v} - F(v)),
//
// with a = 1/n, or a = 2/(Memory+1) to follow a drift, and inverts F when asked.
// F has no unit, so there is no gain to choose. It is a small sketch, in the
// line of Jain and Chlamtac (1985) and Dunning (2021); its answer is not an
// average of quantile iterates.
//
// Without a memory, answers are exact up to 64 + 8 x probabilities distinct
// values. Beyond that there is no worst-case bound. The interval is the
// distribution-free one between two quantiles, widened for correlation that is
// over within about sqrt(n) observations. With a memory it assumes independence.
type Table struct {
	config Config
	count  uint64
	knots  knots
	// weight is that of the latest observation. To forget, later ones weigh more.
	weight float64
	// squares is the sum of the squared weights.
	squares float64

	// Without a memory: one probe per probability, and the present block.
	probes               []probe
	blockStart, blockEnd uint64

	// With a memory: the smoothed, standardised excess of observations below the median.
	median    anchor
	imbalance float64
}

// A probe counts the observations of a block that fall at or below an anchor.
type probe struct {
	anchor
	hits float64
	dependence
}

// NewTable returns an empty table.
func NewTable(config Config) (*Table, error) {
	config, err := config.checked()
	if err != nil {
		return nil, err
	}
	t := &Table{config: config, knots: knots{probabilities: config.Probabilities}, weight: 1, blockEnd: firstBlockEnd}
	if config.Memory == 0 {
		t.probes = make([]probe, len(config.Probabilities))
	}
	return t, nil
}

// Width is 1.
func (t *Table) Width() int { return 1 }

// Observe is Add; the time plays no part.
func (t *Table) Observe(values []float64, _ estimator.Time) error {
	if len(values) != 1 {
		return estimator.CheckValues(values, 1, MaxMagnitude)
	}
	return t.Add(values[0])
}

// Add counts one observation.
func (t *Table) Add(y float64) error {
	if err := estimator.CheckValue(y, MaxMagnitude); err != nil {
		return err
	}
	t.add(y)
	return nil
}

// ObserveBatch counts values until one is refused.
func (t *Table) ObserveBatch(values []float64, _ estimator.Time) (int, error) {
	values, err := estimator.CheckBatch(values, 1, MaxMagnitude)
	for _, y := range values {
		t.add(y)
	}
	return len(values), err
}

func (t *Table) add(y float64) {
	t.count++
	if t.config.Memory > 0 {
		t.forget(y)
	}
	t.squares += t.weight * t.weight
	t.knots.put(y, t.weight)
	switch {
	case t.config.Memory == 0:
		t.probe(y)
	case !t.config.FixedMemory && t.count >= detectorStart && t.count%detectorPeriod == 0:
		t.median = t.knots.anchor(0.5)
	}
}

// forget raises the weight of new observations, and faster when too many have
// lately fallen on one side of the median.
func (t *Table) forget(y float64) {
	step := t.config.step()
	if share := t.median.share; share > 0 {
		pace := min(detectorPace*step, maxFastStep)
		excess := (indicator(y <= t.median.value) - share) / math.Sqrt(max(share*(1-share), minVariance))
		t.imbalance += pace * (excess - t.imbalance)
		if x := math.Abs(t.imbalance)/math.Sqrt(pace/2) - changeScore; x > 0 {
			step = max(step, min(step*(1+x*x), maxFastStep))
		}
	}
	t.weight /= 1 - step
	if t.weight > maxWeight {
		t.knots.shrink(t.weight)
		t.weight, t.squares = 1, t.squares/(t.weight*t.weight)
	}
}

func (t *Table) probe(y float64) {
	for i := range t.probes {
		t.probes[i].hits += indicator(y <= t.probes[i].value)
	}
	if t.count < t.blockEnd {
		return
	}
	length := float64(t.count - t.blockStart)
	for i := range t.probes {
		p := &t.probes[i]
		if p.share > 0 {
			// The last factor allows for the error in the anchor's own share.
			p.add(p.hits-length*p.share, length*p.share*(1-p.share)*float64(t.count)/float64(max(t.blockStart, 1)))
		}
		p.anchor, p.hits = t.knots.anchor(t.config.Probabilities[i]), 0
	}
	t.blockStart, t.blockEnd = t.count, t.count+blockLength(t.count)
}

// Estimate has one component per configured probability.
func (t *Table) Estimate() estimator.Estimate { return t.estimate(t.config.Probabilities) }

// EstimateAt answers at any probabilities. Those that were not configured have
// coarser cells, and their intervals allow for the strongest correlation seen.
func (t *Table) EstimateAt(probabilities []float64) (estimator.Estimate, error) {
	if err := checkProbabilities(probabilities); err != nil {
		return estimator.Estimate{}, err
	}
	return t.estimate(probabilities), nil
}

func (t *Table) estimate(probabilities []float64) estimator.Estimate {
	e := labelled(t.count, probabilities)
	if t.count == 0 {
		return e
	}
	worth, strongest := t.knots.total*t.knots.total/t.squares, 0.0
	for i := range t.probes {
		strongest = max(strongest, t.probes[i].ratio())
	}
	for i, p := range probabilities {
		ratio := strongest
		if own := slices.Index(t.config.Probabilities, p); own >= 0 && t.probes != nil {
			ratio = t.probes[own].ratio()
		}
		c, margin := &e.Components[i], rankMargin(p, worth, ratio)
		c.Value = new(t.knots.quantile(p))
		if p-margin > 0 {
			c.Lower = new(t.knots.quantile(p - margin))
		}
		if p+margin < 1 {
			c.Upper = new(t.knots.quantile(p + margin))
		}
	}
	if t.config.Memory > 0 {
		e.Figures = map[string]float64{"effective_count": worth}
	} else {
		e.Figures = map[string]float64{"dependence": strongest, "min": t.knots.values[0], "max": t.knots.values[len(t.knots.values)-1]}
	}
	e.SetStatusFromIntervals()
	if t.config.Memory > 0 && t.count >= uint64(t.config.Memory) {
		e.Status = estimator.Ready // an end that is unbounded now will stay so
	}
	if strongest > maxDependence {
		e.Note(estimator.Correlated, "The observations are correlated or drift. These are the quantiles of everything seen so far, with widened intervals. To follow the recent ones, set a memory.")
	}
	return e
}

// Size is about the most bytes that it will hold.
func (t *Table) Size() int {
	room := t.knots.capacity() + 1
	return heap.Of[Table](1) + heap.Floats(len(t.config.Probabilities)) + heap.Of[probe](len(t.probes)) + heap.Floats(room) + heap.Of[cell](room)
}

// AppendBinary saves the state.
func (t *Table) AppendBinary(b []byte) ([]byte, error) { return codec.Append(b, t.code) }

// UnmarshalBinary restores a saved state.
func (t *Table) UnmarshalBinary(data []byte) error { return codec.Read(data, t.code) }

func (t *Table) code(c *codec.Codec) {
	c.Version(stateVersion)
	c.Count(&t.count)
	t.knots.code(c)
	c.Between(1, maxWeight, &t.weight)
	c.NonNegative(&t.squares)
	c.Require(t.count == 0 || len(t.knots.values) > 0 && t.knots.total >= 1 && t.squares >= 1, "observations have no weight")
	if t.config.Memory > 0 {
		t.median.code(c)
		c.Float(&t.imbalance)
		return
	}
	c.Count(&t.blockStart, &t.blockEnd)
	for i := range t.probes {
		p := &t.probes[i]
		p.anchor.code(c)
		c.Between(0, codec.MaxCount, &p.hits)
		p.dependence.code(c)
	}
}
