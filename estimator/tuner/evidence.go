package tuner

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/monro/monro/internal/codec"
)

const (
	// Evidence fades over evidenceMemory pairs, and is judged from minEvidence pairs on.
	evidenceMemory, minEvidence = 500, 60
	// falseSignal is how often noise alone passes each of the two tests.
	falseSignal = 0.01
)

// evidence tests whether the loss depends on the parameters at all. On a slope the
// scores agree with one direction; at an optimum the centre does better than the sides.
// If the loss is only noise, each sum below has mean zero, and beside it is its variance.
type evidence struct {
	pairs                uint64
	slope                []float64
	slopeVariance        float64
	curve, curveVariance float64
}

func newEvidence(d int) evidence { return evidence{slope: make([]float64, d)} }

func (e *evidence) add(g *group, score float64) {
	const kept = 1 - 1.0/evidenceMemory
	e.pairs++
	floats.Scale(kept, e.slope)
	floats.AddScaled(e.slope, score, g.draw)
	e.slopeVariance = kept*kept*e.slopeVariance + score*score
	var above float64
	if g.states[middle] == told {
		above = float64(cmp.Compare(g.losses[plus], g.losses[middle]) + cmp.Compare(g.losses[minus], g.losses[middle]))
	}
	e.curve = kept*e.curve + above
	e.curveVariance = kept*kept*e.curveVariance + above*above
}

// absent reports whether enough pairs have shown neither a slope nor a curve.
func (e *evidence) absent() bool {
	slopeLimit := distuv.ChiSquared{K: float64(len(e.slope))}.Quantile(1 - falseSignal)
	curveLimit := distuv.UnitNormal.Quantile(1 - falseSignal)
	return e.pairs >= minEvidence &&
		floats.Dot(e.slope, e.slope) <= slopeLimit*e.slopeVariance && e.curve <= curveLimit*math.Sqrt(e.curveVariance)
}

func (e *evidence) code(c *codec.Codec) {
	c.Uint(&e.pairs)
	c.Floats(e.slope)
	c.Float(&e.slopeVariance, &e.curve, &e.curveVariance)
}
