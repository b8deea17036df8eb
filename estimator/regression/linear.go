package regression

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/leastsquares"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// longBlock is the length of a block that outlasts ordinary correlation.
const longBlock = 64

// linear is least squares on rows from which the first row is taken off.
//
// Its interval is the wider of the classical one, which is exact for independent
// normal noise of one variance, and that by [blocks]. With a memory there are no
// blocks, and the classical interval allows for lag as [leastsquares.Forgetting] describes.
type linear struct {
	leastsquares.Triangle
	forgetting leastsquares.Forgetting
	blocks     blocks
	serial     serial
	tails      tails
	// blockless says that the intervals are classical.
	blockless bool
	// level is the first target.
	level float64
	// z and v are scratch, for a row and its whitened form.
	z, v []float64
}

func newLinear(p, memory int) *linear {
	return &linear{
		Triangle: leastsquares.NewTriangle(p), forgetting: leastsquares.NewForgetting(p, memory), blocks: blocks{p: p, length: 1},
		blockless: memory > 0, z: make([]float64, p+1), v: make([]float64, p),
	}
}

// newLinearTwin does without the blocks, which are most of the state.
func newLinearTwin(p, memory int) *linear {
	l := newLinear(p, memory)
	l.blockless = true
	return l
}

func (l *linear) follow(full model) {
	other := full.(*linear)
	l.CopyFrom(&other.Triangle)
	l.forgetting.CopyFrom(&other.forgetting)
	l.serial, l.tails, l.level = other.serial, other.tails, other.level
}

func (l *linear) learn(features []float64, target float64) {
	if !l.Identified(0) {
		copy(l.Origin(), features)
		l.level = target
	}
	l.Shift(l.z, features)
	l.z[l.Width()] = leastsquares.Difference(target, l.level)
	weight := 1.0
	if !l.blockless {
		l.blocks.add(l.z)
	} else if l.forgetting.Active() && l.Whiten(l.v, l.z[:l.Width()]) && l.Freedom() >= float64(l.Width()) { // the first rows all have much leverage
		weight = l.forgetting.Weight(floats.Dot(l.v, l.v))
	}
	rss, freedom := l.RSS(), l.Freedom()
	residual := l.Add(l.z, weight)
	l.tails.add(residual, rss, freedom)
	if math.Abs(residual) <= leastsquares.MinNovelty*math.Abs(target) {
		residual = 0 // the rounding errors of an exact fit may well be alike
	}
	l.serial.add(float64(cmp.Compare(residual, 0)))
	l.forgetting.Apply(&l.Triangle, nil)
}

// intervals returns the half-width of the noise, and a function for that of a
// whitened combination of the coefficients b.
func (l *linear) intervals(b []float64) (noise float64, halfWidth func(v []float64) float64) {
	if l.Freedom() < 1 {
		return unbounded, func([]float64) float64 { return unbounded }
	}
	noise = studentT95(l.Freedom()) * math.Sqrt(l.RSS()/l.Freedom())
	scores := l.blocks.scores(b)
	if len(scores) < 2 {
		return noise, func(v []float64) float64 { return noise * floats.Norm(v, 2) }
	}
	k, pulls := float64(len(scores)), make([]float64, len(scores))
	scale := studentT95(k-1) * math.Sqrt(k/(k-1)*float64(l.blocks.n-1)/l.Freedom())
	for _, score := range scores {
		l.Whiten(score, score)
	}
	return noise, func(v []float64) float64 {
		for i, score := range scores {
			pulls[i] = floats.Dot(v, score)
		}
		return max(noise*floats.Norm(v, 2), scale*floats.Norm(pulls, 2))
	}
}

func (l *linear) estimate(labels []string) estimator.Estimate {
	b := l.Coefficients()
	_, halfWidth := l.intervals(b)
	e := reportFit(&l.Triangle, labels, b, l.level, halfWidth)
	if l.Freedom() >= 1 {
		e.Figures["noise"] = math.Sqrt(l.RSS() / l.Freedom())
	}
	if l.forgetting.Active() {
		l.serial.report(&e, "Either the noise is correlated, or the coefficients drift too fast: try a shorter memory.")
	} else if l.blocks.length < longBlock {
		l.serial.report(&e, "They allow for that as rows add up. If the coefficients drift, set a memory.")
	}
	return e
}

func (l *linear) predict(features []float64) estimator.Prediction {
	b := l.Coefficients()
	noise, halfWidth := l.intervals(b)
	value, half := fitAt(&l.Triangle, features, b, halfWidth)
	return prediction(l.level+value, half, noise*l.tails.widening())
}

func (l *linear) size() int {
	size := heap.Of[linear](1) + l.Size() + 3*heap.Floats(len(l.z))
	if !l.blockless {
		size += heap.Floats(maxBlocks * l.blocks.size())
	}
	return size
}

func (l *linear) code(c *codec.Codec) {
	l.blocks.code(c)
	c.Within(MaxMagnitude, &l.level, (*float64)(&l.tails))
	l.Code(c, MaxMagnitude)
	l.forgetting.Code(c)
	l.serial.code(c)
}
