package tuner

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/monro/monro/internal/codec"
)

const (
	// Evidence is judged from minEvidence pairs on. If the loss drifts it fades, over evidenceMemory pairs.
	minEvidence, evidenceMemory = 60, 500
	// falseSignal is how often noise alone passes each test.
	falseSignal = 0.01
	// The mean losses of about the latest laterPairs are ranked among those of the firstPairs.
	firstPairs, laterPairs = 6, 50
)

// evidence tests whether the loss depends on the parameters at all. On a slope the
// scores agree with one direction; at an optimum the centre does better than the sides;
// and after a descent the loss is lower than at first. If the loss is only noise,
// slope, curve and fall have mean zero.
type evidence struct {
	fades                bool
	pairs                uint64
	slope                []float64
	slopeVariance        float64
	curve, curveVariance float64
	first                window
	fall                 float64
}

func newEvidence(d int, fades bool) evidence {
	return evidence{fades: fades, slope: make([]float64, d)}
}

func (e *evidence) add(g *group, score float64) {
	kept := 1 - indicator(e.fades)/evidenceMemory
	floats.Scale(kept, e.slope)
	floats.AddScaled(e.slope, score, g.draw)
	e.slopeVariance = kept*kept*e.slopeVariance + score*score

	var above float64
	if g.states[middle] == told {
		above = float64(cmp.Compare(g.losses[plus], g.losses[middle]) + cmp.Compare(g.losses[minus], g.losses[middle]))
	}
	e.curve = kept*e.curve + above
	e.curveVariance = kept*kept*e.curveVariance + above*above

	if e.pairs++; e.pairs <= firstPairs {
		e.first.add(g.level(), firstPairs)
	} else {
		e.fall += (-e.first.rank(g.level()) - e.fall) / float64(min(e.pairs-firstPairs, laterPairs))
	}
}

// absent reports whether enough pairs have shown no slope, no curve and no fall.
func (e *evidence) absent() bool {
	limit := distuv.UnitNormal.Quantile(1 - falseSignal)
	sloped := floats.Dot(e.slope, e.slope) > distuv.ChiSquared{K: float64(len(e.slope))}.Quantile(1-falseSignal)*e.slopeVariance
	curved := e.curve > limit*math.Sqrt(e.curveVariance)
	// A rank is uniform from -1 to 1, so its variance is 1/3.
	fallen := e.fall > limit*math.Sqrt((1.0/firstPairs+1.0/laterPairs)/3) && (!e.fades || e.pairs <= evidenceMemory)
	return e.pairs >= minEvidence && !sloped && !curved && !fallen
}

func (e *evidence) code(c *codec.Codec) {
	c.Count(&e.pairs)
	c.Floats(e.slope)
	c.Float(&e.slopeVariance, &e.curve, &e.curveVariance, &e.fall)
	e.first.code(c, firstPairs)
}
