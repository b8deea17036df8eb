package quantile

import (
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// firstBlockEnd is the count at which the first anchors are taken.
	firstBlockEnd = 64
	// maxWeight is where the growing weight of an observation is brought back to 1.
	maxWeight = 1e50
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
	count uint64
	knots knots
	// weight is that of the latest observation. To forget, later ones weigh more.
	weight float64
	// squares is the sum of the squared weights.
	squares float64

	// Without a memory: one probe per probability, and the present block.
	probes               []probe
	blockStart, blockEnd uint64

	// With a memory, and otherwise nil.
	forgetting *forgetting
}

// A probe counts the observations of a block that fall at or below an anchor.
type probe struct {
	anchor
	hits uint64
	dependence
}

// NewTable returns an empty table.
func NewTable(config Config) (*Table, error) {
	config, err := config.checked()
	if err != nil {
		return nil, err
	}
	t := &Table{knots: knots{probabilities: config.Probabilities}, weight: 1, blockEnd: firstBlockEnd}
	if config.Memory == 0 {
		t.probes = make([]probe, len(config.Probabilities))
	} else {
		t.forgetting = newForgetting(config)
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
	if t.forgetting != nil {
		t.track(y)
		return
	}
	t.squares++
	t.knots.put(y, 1)
	if t.probe(y); t.count >= t.blockEnd {
		t.endBlock()
	}
}

func (t *Table) track(y float64) {
	if t.weight *= t.forgetting.growth(y); t.weight > maxWeight {
		t.knots.shrink(t.weight)
		t.weight, t.squares = 1, t.squares/(t.weight*t.weight)
	}
	t.squares += t.weight * t.weight
	t.knots.put(y, t.weight)
	if t.forgetting.due(t.count) {
		t.forgetting.watch(t.knots.anchor(0.5))
	}
}

func (t *Table) probe(y float64) {
	for i := range t.probes {
		p := &t.probes[i]
		p.hits += uint64(indicator(y <= p.value))
	}
}

func (t *Table) endBlock() {
	length := float64(t.count - t.blockStart)
	for i := range t.probes {
		p := &t.probes[i]
		if p.share > 0 {
			// The last factor allows for the error in the anchor's own share.
			p.add(float64(p.hits)-length*p.share, length*p.share*(1-p.share)*float64(t.count)/float64(max(t.blockStart, 1)))
		}
		p.anchor, p.hits = t.knots.anchor(t.knots.probabilities[i]), 0
	}
	t.blockStart, t.blockEnd = t.count, t.count+blockLength(t.count)
}

// Estimate has one component per configured probability.
func (t *Table) Estimate() estimator.Estimate { return t.estimate(t.knots.probabilities) }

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
	numbers := make([][3]float64, len(probabilities)) // one allocation for all
	for i, p := range probabilities {
		ratio := strongest
		if own := slices.Index(t.knots.probabilities, p); own >= 0 && t.probes != nil {
			ratio = t.probes[own].ratio()
		}
		c, margin := &e.Components[i], rankMargin(p, worth, ratio)
		value, lower, upper := &numbers[i][0], &numbers[i][1], &numbers[i][2]
		c.Value, *value = value, t.knots.quantile(p)
		if p-margin > 0 {
			c.Lower, *lower = lower, t.knots.quantile(p-margin)
		}
		if p+margin < 1 {
			c.Upper, *upper = upper, t.knots.quantile(p+margin)
		}
	}
	if t.forgetting != nil {
		e.Figures = map[string]float64{"effective_count": worth}
	} else {
		e.Figures = map[string]float64{"dependence": strongest, "min": t.knots.values[0], "max": t.knots.values[len(t.knots.values)-1]}
	}
	e.SetStatusFromIntervals()
	if t.forgetting != nil && t.count >= t.forgetting.memory {
		e.Status = estimator.Ready // an end that is unbounded now will stay so
	}
	if strongest > maxDependence {
		e.Note(estimator.Correlated, "The observations are correlated or drift. These are the quantiles of everything seen so far, with widened intervals. To follow the recent ones, set a memory.")
	}
	return e
}

// Size is about the most bytes that it will hold.
func (t *Table) Size() int {
	return heap.Of[Table](1) + max(heap.Of[probe](len(t.probes)), heap.Of[forgetting](1)) + t.knots.size()
}

// AppendBinary saves the state.
func (t *Table) AppendBinary(b []byte) ([]byte, error) {
	c := codec.Writer(b) // codec.Append would allocate it
	t.code(&c)
	return c.Buffer(), c.Err()
}

// UnmarshalBinary restores a saved state.
func (t *Table) UnmarshalBinary(data []byte) error { return codec.Read(data, t.code) }

func (t *Table) code(c *codec.Codec) {
	c.Version(stateVersion)
	c.Count(&t.count)
	t.knots.code(c)
	c.Between(1, maxWeight, &t.weight)
	c.NonNegative(&t.squares)
	c.Require(t.count == 0 || len(t.knots.values) > 0 && t.knots.total >= 1 && t.squares >= 1, "observations have no weight")
	if t.forgetting != nil {
		t.forgetting.code(c)
		return
	}
	c.Count(&t.blockStart, &t.blockEnd)
	for i := range t.probes {
		p := &t.probes[i]
		p.anchor.code(c)
		c.Count(&p.hits)
		p.dependence.code(c)
	}
}
