package regression

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/iterate"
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
