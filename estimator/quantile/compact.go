package quantile

import (
	"cmp"
	"math"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/timing"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// Compact is the Robbins-Monro recursion for a quantile, one per probability,
// which learns its own scale. Without a memory its answer is the Polyak-Ruppert
// average, with an interval; with one it is the last iterate, with none.
//
// It takes about a hundred bytes a probability. It matches the sample quantile on
// smooth, independent data, but is far off on ordered input and beside a gap in
// the distribution. It notices the first and not always the second.
type Compact struct {
	config Config
	count  uint64
	// One of the two is in use: the followers, if there is a memory.
	cells     []averaged
	followers followers
	audit     timing.Audit
}

// NewCompact returns an empty estimator.
func NewCompact(config Config) (*Compact, error) {
	config, err := config.checked()
	switch {
	case err != nil:
		return nil, err
	case config.MemoryDuration > 0:
		return nil, estimator.Invalid("memory_duration", config.MemoryDuration, "a memory in observations, or the default method: the compact one cannot weigh readings by their age")
	case config.Held:
		return nil, estimator.Invalid("readings.held", true, "the default method: the compact one cannot weigh values by how long they stood")
	}
	c := &Compact{config: config}
	if config.Memory > 0 {
		c.followers = newFollowers(config.Probabilities)
		return c, nil
	}
	c.cells = make([]averaged, len(config.Probabilities))
	for i, p := range config.Probabilities {
		c.cells[i].p = p
	}
	return c, nil
}

// Width is 1.
func (c *Compact) Width() int { return 1 }

// Add counts one observation.
func (c *Compact) Add(y float64) error { return c.Observe([]float64{y}, estimator.Time{}) }

// Observe counts one observation. Its time gives it no weight.
func (c *Compact) Observe(values []float64, at estimator.Time) error {
	if err := estimator.CheckValues(values, 1, MaxMagnitude); err != nil {
		return err
	}
	c.count++
	if at.Measured {
		c.audit.Observe(values[0], at)
	}
	if c.config.Memory > 0 {
		c.followers.add(values[0], c.count, c.config)
	}
	for i := range c.cells {
		c.cells[i].add(values[0], c.count)
	}
	return nil
}

// An answer is one quantile. An unbounded end is infinite.
type answer struct {
	value, lower, upper float64
}

// Estimate has one component per probability.
func (c *Compact) Estimate() estimator.Estimate {
	e := labelled(c.count, c.config.Probabilities)
	if c.count == 0 {
		return e
	}
	answers, doubtful := make([]answer, len(e.Components)), false
	for i := range answers {
		if c.config.Memory > 0 {
			answers[i] = answer{c.followers.answer(i, c.count), math.Inf(-1), math.Inf(1)}
			continue
		}
		cell := &c.cells[i]
		answers[i], doubtful = cell.answer(c.count), doubtful || cell.doubtful(c.count)
		if !cell.warmingUp(c.count) {
			e.Components[i].Last = new(cell.sign() * cell.x)
		}
	}
	uncross(answers, c.config.Probabilities)
	for i, a := range answers {
		e.Components[i].Value, e.Components[i].Lower, e.Components[i].Upper = &a.value, finite(a.lower), finite(a.upper)
	}
	e.SetStatusFromIntervals()
	if c.config.Memory > 0 && c.count >= exactStart {
		e.Status = estimator.Ready
	}
	if doubtful {
		e.Distrust(estimator.Correlated, "The observations are correlated, ordered or heavily tied, and the compact method can then be far off. Use the default method.")
	}
	c.audit.ReportUnit(&e)
	c.audit.ReportOnChange(&e)
	if c.config.Memory > 0 {
		c.audit.ReportOrder(&e)
	}
	return e
}

// uncross sorts values, lower ends and upper ends each into the order of their
// probabilities. That never adds error (Chernozhukov, Fernández-Val and Galichon 2010).
func uncross(answers []answer, probabilities []float64) {
	order := make([]int, len(answers))
	var values, lowers, uppers []float64
	for i, a := range answers {
		order[i], values, lowers, uppers = i, append(values, a.value), append(lowers, a.lower), append(uppers, a.upper)
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(probabilities[i], probabilities[j]) })
	slices.Sort(values)
	slices.Sort(lowers)
	slices.Sort(uppers)
	for place, i := range order {
		answers[i] = answer{values[place], lowers[place], uppers[place]}
	}
}

func finite(v float64) *float64 {
	if math.IsInf(v, 0) {
		return nil
	}
	return &v
}

// ascending reports whether these could be accepted values, in order.
func ascending(values []float64) bool {
	return slices.IsSorted(values) && estimator.CheckValues(values, len(values), MaxMagnitude) == nil
}

func clampValue(v float64) float64 { return min(max(v, -MaxMagnitude), MaxMagnitude) }

// Size is about the most bytes that it will hold, which it does while warming up.
func (c *Compact) Size() int {
	size := heap.Of[Compact](1) + heap.Floats(len(c.config.Probabilities))
	if c.config.Memory > 0 {
		return size + heap.Of[follower](len(c.followers.cells)) + heap.Floats(exactStart)
	}
	return size + heap.Of[averaged](len(c.cells)) + len(c.cells)*heap.Floats(2*startRank)
}

// AppendBinary saves the state.
func (c *Compact) AppendBinary(b []byte) ([]byte, error) { return codec.Append(b, c.code) }

// UnmarshalBinary restores a saved state.
func (c *Compact) UnmarshalBinary(data []byte) error { return codec.Read(data, c.code) }

func (c *Compact) code(w *codec.Codec) {
	version := w.Version(stateVersion)
	w.Count(&c.count)
	if c.config.Memory > 0 {
		c.followers.code(w, c.count)
	}
	for i := range c.cells {
		c.cells[i].code(w, c.count)
	}
	if version > 1 {
		c.audit.Code(w)
	}
}

// insert is slices.Insert, but never reserves room for more than most values.
func insert(s []float64, j int, v float64, most int) []float64 {
	if len(s) == cap(s) {
		s = withRoom(s, min(4*len(s)+4, most))
	}
	return slices.Insert(s, j, v)
}
