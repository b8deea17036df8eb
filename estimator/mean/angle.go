package mean

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/angle"
	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/internal/moments"
)

// NoDirection is the code of a notice: the angles point every way, so their mean is arbitrary.
const NoDirection estimator.Code = "no_direction"

const (
	// The mean vector of angles that point every way is longer than minLength half-widths about once in 100 times.
	minLength = 1.55
	// minAngles is the fewest whose lack of a direction is more than a lack of data.
	minAngles = 30
)

// onCircle writes an angle as a unit vector.
func onCircle(vector []float64, y, turn float64) []float64 {
	vector[1], vector[0] = math.Sincos(2 * math.Pi * (angle.Reduce(y, turn) / turn))
	return vector
}

// direction turns the estimate of a mean of unit vectors into the circular mean
// (Mardia and Jupp 2000). If the vector has length R, and its part across the
// direction has the half-width h, then the direction has the half-width asin(h/R).
func direction(e *estimator.Estimate, vectors *iterate.Average, turn float64) {
	cosine, sine := e.Components[0], e.Components[1]
	e.Components = []estimator.Component{{Label: cosine.Label}}
	if cosine.Value == nil {
		return
	}
	radians, length := math.Atan2(*sine.Value, *cosine.Value), math.Hypot(*sine.Value, *cosine.Value)
	perRadian, halfWidth := turn/(2*math.Pi), math.Inf(1)
	sin, cos := math.Sincos(radians)
	if across := vectors.Combination([]float64{-sin, cos}); across.Bounded() && cosine.Bounded() && sine.Bounded() {
		widest := max(*cosine.Upper-*cosine.Value, *sine.Upper-*sine.Value)
		switch h := *across.Upper - *across.Value; {
		case length > minLength*max(h, widest):
			halfWidth = math.Asin(h / length)
		case e.Count >= minAngles:
			e.Distrust(NoDirection, "The angles point every way, or cancel out, so their mean is arbitrary. For the present direction, use a tracker.")
		default:
			e.Status = estimator.WarmingUp
		}
	}
	e.Components[0].Set(radians*perRadian, halfWidth*perRadian)
	angle.Wrap(&e.Components[0], turn)
	if e.Count > 1 && length > 0 {
		e.Figures = map[string]float64{moments.Figure: perRadian * math.Sqrt(max(0, -2*math.Log(length)))}
	}
}
