package iterate

import (
	"math"

	"github.com/monro/monro/estimator/sa"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// driftScore is the serial correlation, in standard errors, that independent
// batch means exceed about once in 10,000 times.
const driftScore = 3.7

// An Average is the mean of a correlated vector series, with an interval by
// batch means, in memory that does not grow with the series. Applied to the
// iterates of a recursion it is the average of Ruppert (1988) and Polyak (1990).
type Average struct {
	config sa.Averaging
	seen   uint64
	last   []float64
	// For All, level + carry is a compensated sum (Neumaier 1974). For
	// Exponential, level is the average.
	level, carry []float64
	batches      batches
}

// NewAverage returns an empty average of vectors of the given width.
func NewAverage(width int, config sa.Averaging) (*Average, error) {
	if err := config.Validate(); err != nil {
		return nil, estimator.Within("averaging", err)
	}
	if config.Share == 0 {
		config.Share = sa.DefaultShare
	}
	return &Average{
		config:  config,
		last:    make([]float64, width),
		level:   make([]float64, width),
		carry:   make([]float64, width),
		batches: newBatches(width),
	}, nil
}

// Count is the number of vectors added, the burn-in included.
func (a *Average) Count() uint64 { return a.seen }

// Add takes the next vector. Its values must be within [estimator.MaxMagnitude].
func (a *Average) Add(x []float64) {
	a.seen++
	copy(a.last, x)
	if a.config.Mode == sa.None || a.seen <= uint64(a.config.BurnIn) {
		return
	}
	a.batches.add(x)
	switch a.config.Mode {
	case sa.All:
		for i, v := range x {
			a.level[i], a.carry[i] = addCompensated(a.level[i], a.carry[i], v)
		}
	case sa.Exponential:
		step := max(2/(float64(a.config.Memory)+1), 1/float64(a.batches.n))
		for i, v := range x {
			a.level[i] += step * (v - a.level[i])
		}
	case sa.Suffix, sa.None:
	}
}

// addCompensated adds v to level, and what that loses by rounding to carry.
func addCompensated(level, carry, v float64) (newLevel, newCarry float64) {
	sum := level + v
	part := sum - level
	return sum, carry + ((level - (sum - part)) + (v - part))
}

// AddRows is Add for each of several vectors, which lie end to end.
func (a *Average) AddRows(rows []float64) {
	for width := len(a.last); len(rows) > 0; {
		if width == 1 && a.config.Mode == sa.All && a.seen >= uint64(a.config.BurnIn) {
			a.addScalars(rows)
			return
		}
		a.Add(rows[:width])
		rows = rows[width:]
	}
}

// addScalars keeps the sums in registers from the end of one batch to the next.
func (a *Average) addScalars(values []float64) {
	a.seen += uint64(len(values))
	a.last[0] = values[len(values)-1]
	b := &a.batches
	for len(values) > 0 {
		n := min(b.room(), uint64(len(values)))
		level, carry, open := a.level[0], a.carry[0], b.open[0]
		for _, v := range values[:n] {
			open += v
			level, carry = addCompensated(level, carry, v)
		}
		a.level[0], a.carry[0], b.open[0] = level, carry, open
		b.advance(n)
		values = values[n:]
	}
}

// Estimate reports one component per label. Drifting says that some coordinate
// is correlated over so much of the series that its interval rests on little.
func (a *Average) Estimate(labels []string) (e estimator.Estimate, drifting bool) {
	e = estimator.Estimate{Count: a.seen, Components: make([]estimator.Component, len(labels))}
	for i, label := range labels {
		c := &e.Components[i]
		c.Label = label
		if a.batches.n > 0 {
			value, n, noise := a.coordinate(i)
			c.Set(value, noise.scale/math.Sqrt(n))
			drifting = drifting || noise.score > driftScore
		} else if a.seen > 0 {
			c.Value = new(a.last[i])
		}
	}
	e.SetStatusFromIntervals()
	if a.config.Mode == sa.None && a.seen > 0 {
		e.Status = estimator.Ready
	}
	return e, drifting
}

// coordinate returns an average, the number of values that it is worth, and their noise.
func (a *Average) coordinate(i int) (value, n float64, noise spread) {
	b := &a.batches
	if a.config.Mode == sa.All {
		// Dividing what the first quotient leaves over spares the sum a rounding.
		n = float64(b.n)
		value = a.level[i] / n
		return value + (math.FMA(-value, n, a.level[i])+a.carry[i])/n, n, b.spread(i, 0)
	}
	first, kept := b.suffix(a.config.Share)
	if a.config.Mode == sa.Exponential {
		return a.level[i], min(float64(b.n), float64(a.config.Memory)), b.spread(i, first)
	}
	return b.sum(i, first) / float64(kept), float64(kept), b.spread(i, first)
}

// Size is about the most bytes that it will hold.
func (a *Average) Size() int {
	size := heap.Of[Average](1) + 4*heap.Floats(len(a.last))
	if a.config.Mode != sa.None {
		size += heap.Floats(maxBatches * len(a.last))
	}
	return size
}

// Code saves or restores the state, for the estimator that holds the average.
func (a *Average) Code(c *codec.Codec) {
	c.Count(&a.seen)
	c.AllWithin(maxSum, a.last, a.level, a.carry)
	a.batches.code(c)
}
