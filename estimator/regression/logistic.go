package regression

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/leastsquares"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// priorSD is that of a normal prior on each standardised coefficient. It keeps separable data finite.
	priorSD = 5
	// minCurvature keeps the working target of a sure prediction finite.
	minCurvature = 1e-10
	// The implicit step is solved to oddsTolerance, in at most maxOddsSteps.
	oddsTolerance, maxOddsSteps = 1e-12, 100
)

// logistic is online Newton: each row is folded into a triangle once, as a row of
// iteratively reweighted least squares. The loss is expanded at the log odds m that
// the row will have after the step (implicitly, as in Toulis and Airoldi 2017),
//
//	m = z·b + zᵀ(RᵀR)⁻¹z (y - sigmoid(m)),
//
// so no row overshoots. An expansion at a poor b is never put right, so the first
// rows are kept and fitted again: see start.go. The intervals are Wald's, and hold
// for independent rows in no special order.
type logistic struct {
	leastsquares.Triangle
	forgetting leastsquares.Forgetting
	serial     serial
	// prior is the root of the prior's precision for each coefficient.
	prior []float64
	// n counts rows up to startRows, and start holds them, shifted, until then.
	n, startRows int
	start        []float64
	// z and v are scratch, for a row and its whitened form.
	z, v []float64
}

func newLogistic(p, memory int) *logistic {
	return &logistic{
		Triangle: leastsquares.NewTriangle(p), forgetting: leastsquares.NewForgetting(p, memory), prior: make([]float64, p), startRows: startRows(p, memory),
		z: make([]float64, p+1), v: make([]float64, p),
	}
}

// newLogisticTwin has a shorter start, which is most of the state.
func newLogisticTwin(p, memory int) *logistic {
	l := newLogistic(p, memory)
	l.startRows = min(l.startRows, startRows(p, 0)/twinStartDivisor)
	return l
}

func (l *logistic) follow(full model) {
	other := full.(*logistic)
	l.CopyFrom(&other.Triangle)
	l.forgetting.CopyFrom(&other.forgetting)
	copy(l.prior, other.prior)
	l.serial, l.n, l.start = other.serial, min(other.n, l.startRows), nil
	if l.n < l.startRows {
		l.start = append(heap.Grow(l.start, len(other.start), l.startRows*len(l.z)), other.start...)
	}
}

func sigmoid(logOdds float64) float64 { return 1 / (1 + math.Exp(-logOdds)) }

// logLoss is the negative log likelihood of a target.
func logLoss(logOdds, target float64) float64 {
	return max(logOdds, 0) + math.Log1p(math.Exp(-math.Abs(logOdds))) - target*logOdds
}

func (l *logistic) learn(features []float64, target float64) {
	if l.n == 0 {
		copy(l.Origin(), features)
	}
	l.Shift(l.z, features)
	l.z[l.Width()] = target
	if l.n == l.startRows {
		l.step(features, target, &l.forgetting)
		return
	}
	l.start = append(heap.Grow(l.start, len(l.z), l.startRows*len(l.z)), l.z...)
	l.step(features, target, &leastsquares.Forgetting{})
	if l.n++; l.n == l.startRows || refitsAt(l.n) {
		l.refit()
	}
	if l.n == l.startRows {
		l.start = nil
	}
}

func (l *logistic) step(features []float64, target float64, f *leastsquares.Forgetting) {
	for j := range l.Width() {
		// A feature that varies for the first time shows its scale, and gets its prior.
		if size := math.Abs(l.z[j]); !l.Identified(j) && size > 0 {
			l.prior[j] = size / priorSD
			l.addPrior(j)
			l.Shift(l.z, features)
		}
	}
	l.Whiten(l.v, l.z[:l.Width()])
	before, variance := l.Fitted(l.v), floats.Dot(l.v, l.v)
	if !(math.Abs(before) <= MaxMagnitude && variance <= MaxMagnitude) {
		before, variance = 0, 0 // nothing known so far bears on this row
	}
	l.serial.add(target - sigmoid(before))
	sign := 2*target - 1
	curvature := l.expand(sign*implicitOdds(sign*before, variance), target)
	l.Add(l.z, curvature*f.Weight(curvature*variance))
	f.Apply(&l.Triangle, l.prior)
}

// addPrior pulls coefficient j towards 0. It overwrites z.
func (l *logistic) addPrior(j int) {
	clear(l.z)
	l.z[j] = l.prior[j]
	l.Add(l.z, 1)
}

// expand gives z the target, and returns the weight, of the loss's quadratic expansion at logOdds.
func (l *logistic) expand(logOdds, target float64) (curvature float64) {
	probability := sigmoid(logOdds)
	curvature = max(probability*(1-probability), minCurvature)
	l.z[l.Width()] = logOdds + (target-probability)/curvature
	return curvature
}

// implicitOdds solves m = before + variance * sigmoid(-m), by Newton's method within a bracket.
func implicitOdds(before, variance float64) float64 {
	lo, hi := before, min(before+variance, max(before, 0)+1+math.Log1p(variance))
	m := min(max(0, lo), hi) // from the inflection, Newton's steps do not overshoot
	for range maxOddsSteps {
		miss := sigmoid(-m)
		next := min(max(m-(m-before-variance*miss)/(1+variance*miss*(1-miss)), lo), hi)
		if math.Abs(next-m) <= oddsTolerance*(1+math.Abs(m)) {
			return next
		}
		m = next
	}
	return m
}

func waldHalfWidth(v []float64) float64 { return estimator.Z95 * floats.Norm(v, 2) }

func (l *logistic) estimate(labels []string) estimator.Estimate {
	e := reportFit(&l.Triangle, labels, l.Coefficients(), 0, waldHalfWidth)
	if l.n < min(l.startRows, warmRowsPerCoefficient*l.Width()) {
		e.Status = estimator.WarmingUp
	}
	l.serial.report(&e, "Rows that are sorted or drift also bias the coefficients. Shuffle them, or follow the drift with a shorter memory.")
	return e
}

func (l *logistic) predict(features []float64) estimator.Prediction {
	value, half := fitAt(&l.Triangle, features, l.Coefficients(), waldHalfWidth)
	return prediction(value, half, unbounded)
}

func (l *logistic) size() int {
	return heap.Of[logistic](1) + l.Size() + 4*heap.Floats(len(l.z)) + heap.Floats(l.startRows*len(l.z))
}

func (l *logistic) code(c *codec.Codec) {
	codec.Bounded(c, &l.n, l.startRows)
	if c.Reading() && c.Err() == nil && l.n < l.startRows {
		l.start = make([]float64, l.n*(l.Width()+1))
	}
	c.AllWithin(2*MaxMagnitude, l.start, l.prior)
	l.Code(c, MaxMagnitude)
	l.forgetting.Code(c)
	l.serial.code(c)
}
