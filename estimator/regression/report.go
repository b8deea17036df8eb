package regression

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/internal/leastsquares"
)

const (
	// maxNamed keeps a notice about a wide model readable.
	maxNamed = 16
	// normalFreedom is where Student's t is normal to six digits.
	normalFreedom = 1e6
)

// unbounded is the half-width of an interval that does not exist.
var unbounded = math.Inf(1)

func studentT95(freedom float64) float64 { return iterate.StudentT95(min(freedom, normalFreedom)) }

func labelled(labels []string) []estimator.Component {
	components := make([]estimator.Component, len(labels))
	for i, label := range labels {
		components[i].Label = label
	}
	return components
}

// reportFit reports the coefficients b. halfWidth gives the interval of a
// combination z·b, from the whitened z. The intercept is the fit where the
// features are 0, plus level.
func reportFit(t *leastsquares.Triangle, labels []string, b []float64, level float64, halfWidth func(v []float64) float64) estimator.Estimate {
	e := estimator.Estimate{Components: labelled(labels), Figures: map[string]float64{}}
	z, v := make([]float64, len(b)), make([]float64, len(b))
	for i, value := range b {
		clear(z)
		if z[i] = 1; i == 0 {
			floats.ScaleTo(z[1:], -1, t.Origin())
			value = level + floats.Dot(z, b)
		}
		if t.Whiten(v, z); finite(value) {
			e.Components[i].Set(value, halfWidth(v))
		}
	}
	conclude(&e, t.Identified)
	return e
}

// fitAt returns the fit of coefficients b at a row of features, as reportFit does.
func fitAt(t *leastsquares.Triangle, features, b []float64, halfWidth func(v []float64) float64) (value, half float64) {
	z, v := make([]float64, len(b)), make([]float64, len(b))
	t.Shift(z, features)
	if !t.Whiten(v, z) {
		return floats.Dot(z, b), unbounded
	}
	return floats.Dot(z, b), halfWidth(v)
}

// conclude strips and names the components that are not identified, and takes
// the status from the others.
func conclude(e *estimator.Estimate, identified func(i int) bool) {
	e.Status = estimator.Ready
	var names []string
	for i, c := range e.Components {
		if !identified(i) {
			e.Components[i] = estimator.Component{Label: c.Label}
			names = append(names, strconv.Quote(c.Label))
		} else if !c.Bounded() {
			e.Status = estimator.WarmingUp
		}
	}
	if len(names) > 0 {
		e.Note(NotIdentified, "No coefficient can be found for "+listed(names)+
			". So far each is constant, or follows from the features before it, so the other coefficients include its effect. Vary it on its own, or leave it out.")
	}
}

func listed(names []string) string {
	if len(names) > maxNamed {
		names = append(names[:maxNamed], fmt.Sprintf("and %d more", len(names)-maxNamed))
	}
	return strings.Join(names, ", ")
}

func halfWidthOf(c estimator.Component) float64 { return (*c.Upper - *c.Lower) / 2 }

// prediction widens the interval for the mean by that of the noise, for a new target.
func prediction(value, halfWidth, noiseHalfWidth float64) estimator.Prediction {
	if !finite(value) {
		return estimator.Prediction{}
	}
	var mean, target estimator.Component
	mean.Set(value, halfWidth)
	target.Set(value, math.Hypot(halfWidth, noiseHalfWidth))
	return estimator.Prediction{Value: mean.Value, Lower: mean.Lower, Upper: mean.Upper, TargetLower: target.Lower, TargetUpper: target.Upper}
}
