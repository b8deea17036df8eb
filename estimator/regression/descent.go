package regression

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/internal/leastsquares"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// maxResidual, in spreads of the target, keeps too long a step from running away to overflow.
	maxResidual = 1e6
	// The mean square error weighs row n as n to the power errorRecency - 1.
	errorRecency = 8
	// An error over divergedError times the target's spread is far worse than no model.
	divergedError = 2
	// warmSteps per coefficient come before the iterates say anything of their own error.
	warmSteps = 2 * plateauSteps
)

// descent is [SGD]. With z = (1, standardised features), a row's direction is
//
//	z residual / (1 + step curvature |z|²),
//
// the implicit form (Toulis and Airoldi 2017), in which no step overshoots its
// row. Iterates are put in the units of the data and then averaged, since the
// standardisation moves. The intervals are by batch means, and hold once the
// iterates have forgotten their start many times over.
type descent struct {
	settings  SGD
	logistic  bool
	columns   moments // of the features, then the target
	course    course
	recursion *iterate.Recursion
	average   *iterate.Average
	// direction sums the present batch.
	direction []float64
	// squaredError is the iterate's recent mean square error of prediction.
	squaredError float64
	z            []float64 // scratch
}

func newDescent(p int, logistic bool, settings SGD) (d *descent, err error) {
	d = &descent{settings: settings, logistic: logistic, columns: newMoments(p), course: newCourse(p), direction: make([]float64, p), z: make([]float64, p)}
	unaveraged := settings.textbook()
	unaveraged.Averaging = sa.Averaging{Mode: sa.None}
	if d.recursion, err = iterate.NewRecursion(unaveraged, d.z, iterate.Box{}); err != nil {
		return nil, err
	}
	d.average, err = iterate.NewAverage(p, *settings.Averaging)
	return d, err
}

// restart forgets every row.
func (d *descent) restart() {
	fresh, _ := newDescent(len(d.z), d.logistic, d.settings) // it succeeded before
	*d = *fresh
}

func (d *descent) learn(features []float64, target float64) {
	d.z[copy(d.z, features)] = target
	d.columns.add(d.z)
	d.course.add(d.z)
	d.z[0] = 1
	for j, x := range features {
		d.z[j+1] = d.standard(j, x)
	}
	fit := floats.Dot(d.z, d.recursion.X())
	var residual, curvature float64
	if d.logistic {
		residual, curvature = target-sigmoid(fit), logisticCurvature
	} else {
		residual, curvature = limit(d.standard(len(features), target)-fit, maxResidual), 1
	}
	_, unit := d.targetScale()
	d.squaredError += (residual*unit*residual*unit - d.squaredError) * errorRecency / (float64(d.columns.n) + errorRecency - 1)
	if d.settings.Schedule.Adaptation != sa.AdaGrad { // whose steps are bounded already
		residual /= 1 + d.recursion.Step()/(1-d.settings.Momentum.Decay)*curvature*floats.Dot(d.z, d.z)
	}
	floats.AddScaled(d.direction, residual/float64(d.settings.BatchSize), d.z)
	if d.columns.n%uint64(d.settings.BatchSize) == 0 {
		_ = d.recursion.Move(d.direction) // the limits on gain and residual keep it in range
		clear(d.direction)
		d.average.Add(d.iterate(d.z))
	}
}

func (d *descent) standard(column int, v float64) float64 {
	if sd := d.columns.sd(column); sd > 0 {
		return (v - d.columns.mean[column]) / sd
	}
	return 0
}

// targetScale is what a fit of 0 stands for, and its unit.
func (d *descent) targetScale() (level, unit float64) {
	if d.logistic {
		return 0, 1
	}
	last := len(d.z) - 1
	return d.columns.mean[last], d.columns.sd(last)
}

// iterate sets b to the iterate, in the units of the data.
func (d *descent) iterate(b []float64) []float64 {
	w := d.recursion.X()
	level, unit := d.targetScale()
	clear(b)
	for j := range b[1:] {
		if sd := d.columns.sd(j); sd > 0 {
			b[j+1] = limit(w[j+1]*unit/sd, estimator.MaxMagnitude)
		}
	}
	b[0] = limit(level+w[0]*unit-floats.Dot(b[1:], d.columns.mean[:len(b)-1]), estimator.MaxMagnitude)
	return b
}

// limit clamps v to ±size.
func limit(v, size float64) float64 {
	if math.Abs(v) <= size {
		return v
	}
	return math.Copysign(size, v)
}

func (d *descent) identified(i int) bool { return i == 0 || d.columns.sd(i-1) > 0 }

func (d *descent) warm() bool { return d.average.Count() >= uint64(warmSteps*len(d.z)) }

func (d *descent) estimate(labels []string) estimator.Estimate {
	e, _ := d.average.Estimate(labels) // iterates are always correlated
	averaged := d.settings.Averaging.Mode != sa.None
	if averaged && d.average.Count() > 0 {
		for i, last := range d.iterate(make([]float64, len(labels))) {
			e.Components[i].Last = &last
		}
	}
	if conclude(&e, d.identified); !d.warm() {
		e.Status = estimator.WarmingUp
	} else if !averaged {
		e.Status = estimator.Ready
	}
	e.Figures = map[string]float64{"step": d.recursion.Step()}
	if d.warm() {
		d.course.report(&e, &d.columns, d.logistic)
	}
	if d.logistic {
		return e
	}
	e.Figures["noise"] = math.Sqrt(d.squaredError)
	if _, unit := d.targetScale(); d.warm() && unit > 0 && e.Figures["noise"] > divergedError*unit {
		e.Distrust(estimator.Diverging, "The iterate predicts far worse than the mean of the target does. Lower the gain or the momentum.")
	}
	return e
}

func (d *descent) predict(features []float64) estimator.Prediction {
	c := d.average.Combination(append([]float64{1}, features...))
	if c.Value == nil {
		return estimator.Prediction{}
	}
	half, noise := unbounded, unbounded
	if c.Bounded() {
		half = *c.Upper - *c.Value
	}
	for j, x := range features {
		if mean := d.columns.mean[j]; !d.identified(j+1) && math.Abs(x-mean) > leastsquares.MinNovelty*math.Abs(mean) {
			half = unbounded
		}
	}
	if !d.logistic {
		noise = estimator.Z95 * math.Sqrt(d.squaredError)
	}
	return prediction(*c.Value, half, noise)
}

func (d *descent) size() int {
	settings := heap.Of[SGD](1) + heap.Of[sa.Schedule](1) + heap.Of[sa.Averaging](1)
	return heap.Of[descent](1) + settings + 4*heap.Floats(len(d.z)) + d.course.size() + d.recursion.Size() + d.average.Size()
}

func (d *descent) code(c *codec.Codec) {
	d.columns.code(c)
	d.recursion.Code(c)
	d.average.Code(c)
	c.Floats(d.direction)
	c.Between(0, maxSquares, &d.squaredError)
}
