package root

import (
	"math"

	"github.com/monro/monro/internal/codec"
)

const (
	// fullScale is the largest score that counts, in deviations (Huber 1964).
	fullScale = 3
	// faintScore is a score that noise seldom stays below.
	faintScore = 0.1
	// deviationPerSize is that of a normal variable, over its mean size.
	deviationPerSize = 1.25
	// levelRate and noiseRate are the steps of the two averages.
	levelRate, noiseRate = 0.05, 0.01
	// offScore is the level, in deviations, that noise alone reaches about once in a million results.
	offScore = 0.8
	// rescaleAfter scores in a row off the scale, or faint, the scale is changed at once.
	rescaleAfter = 8
	// ringingAfter scores off the scale, on either side in turn, the loop is unstable.
	ringingAfter = 4
)

// A gauge follows the level and the noise of one of a tracker's errors, and is not moved by outliers.
type gauge struct {
	level, noise float64
	latest       float64
	// The numbers of scores in a row that were off the scale, faint, and off it on alternate sides.
	loud, faint, swings uint64
}

func (g *gauge) score(e float64) float64 { return clip((e-g.level)/g.noise, fullScale) }

// add takes error number k, and reports whether the errors ring.
func (g *gauge) add(e float64, k uint64) (ringing bool) {
	score := g.score(e)
	size := math.Abs(score)
	if score != -g.latest {
		g.swings = 0
	}
	extend(&g.swings, size == fullScale)
	extend(&g.loud, size == fullScale)
	extend(&g.faint, size < faintScore)
	g.latest = score
	g.level += levelRate * score * g.noise
	g.noise *= 1 + max(noiseRate, 1/(float64(k)+10))*(deviationPerSize*size-1)
	switch {
	case g.swings >= ringingAfter:
		g.swings, g.loud = 0, 0
		return true
	case g.loud >= rescaleAfter:
		g.noise, g.loud = max(g.noise, math.Abs(e-g.level)/fullScale), 0
	case g.faint >= rescaleAfter:
		g.noise, g.faint = g.noise/2, 0
	}
	return false
}

func extend(run *uint64, goesOn bool) {
	if *run++; !goesOn {
		*run = 0
	}
}

func (g gauge) offTarget() bool { return math.Abs(g.level) > offScore*g.noise }

func (g *gauge) code(c *codec.Codec) {
	c.Float(&g.level, &g.noise, &g.latest)
	c.Count(&g.loud, &g.faint, &g.swings)
}
