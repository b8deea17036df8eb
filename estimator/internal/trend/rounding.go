package trend

import (
	"math"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// The quantum may grow by quantumGrowth at each change, so that one freak small change is forgotten.
	quantumGrowth = 1.05
	runMemory     = 2048
	turnMemory    = 32
	// noisyTurns is about the share of readings at which pure noise turns round.
	noisyTurns = 0.7
)

// rounding measures how coarse the readings are. Rounding errors last as long as
// a value repeats, so they average out that many times more slowly than noise.
type rounding struct {
	last float64
	// quantum is about the smallest change, and direction the sign of the latest.
	quantum, direction float64
	// age counts the readings of the present value. run is the mean length of the run that a reading lies in.
	age uint64
	run running.Mean
	// turns is the share of readings that went back on the change before.
	turns running.Mean
}

func (r *rounding) observe(y float64) {
	turned := false
	if change := y - r.last; r.age > 0 && change != 0 {
		if size := math.Abs(change); r.quantum == 0 || size < quantumGrowth*r.quantum {
			r.quantum = size
		} else {
			r.quantum *= quantumGrowth
		}
		turned = change*r.direction < 0
		r.direction, r.age = math.Copysign(1, change), 0
	}
	r.last, r.age = y, r.age+1
	r.run.Add(2*float64(r.age)-1, runMemory)
	r.turns.AddIf(turned, turnMemory)
}

// variance is that of independent noise which would disturb a line as much.
func (r *rounding) variance() float64 {
	return square(r.quantum) / 12 * max(r.run.Value, float64(r.age))
}

func (r *rounding) code(c *codec.Codec) {
	c.Float(&r.last, &r.direction)
	c.NonNegative(&r.quantum)
	c.Count(&r.age)
	running.Code(c, &r.run, &r.turns)
}

// Quantum is about the smallest change between recent readings, or 0 if there has been none.
func (t *Trend) Quantum() float64 { return t.rounding.quantum }

// RoundingError is how far a level may lie from the unrounded truth: half a quantum,
// and less as noise, which dithers the rounding away, turns the readings to and fro.
func (t *Trend) RoundingError() float64 {
	return t.rounding.quantum / 2 * square(max(0, 1-t.rounding.turns.Value/noisyTurns))
}
