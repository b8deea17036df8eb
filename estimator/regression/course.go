package regression

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// maxStretches is reached and then halved, so a long series has 12 to 23 full stretches.
	maxStretches = 24
	// A feature is slow if the means of stretches hold slowShare of its variance,
	// beyond chanceFactor times what they would in shuffled rows.
	slowShare, chanceFactor = 0.2, 2
	// A slow feature trends if they hold trendShare, and successive ones are correlated
	// by trendCorrelation. A straight line has at least 0.96, and a single step 0.83.
	trendShare, trendCorrelation = 0.4, 0.8
	// A logistic fit cannot be checked from sums, and is mostly wrong beyond uncheckedShare.
	uncheckedShare = 0.8
	// slopeMargin widens the 95% interval of a check to about 99.5%.
	slopeMargin = 1.5
)

// A course holds the sum of each column over consecutive stretches of rows, to find features that move slowly.
//
// Descent needs rows in no special order. A feature that trends always stands some √3
// spreads above its running mean, so the steps cannot tell it from the intercept. Its coefficient
// stays wrong, and so still that batch means give it a narrow interval. No O(p) step undoes that.
type course struct {
	width int
	// n rows have been added, length to a stretch.
	n, length uint64
	// origin is the first row, and is taken off all rows to keep the digits of a Unix time.
	origin []float64
	// sums has a row for each stretch, the open one included.
	sums []float64
}

func newCourse(width int) course {
	return course{width: width, length: 1, origin: make([]float64, width)}
}

func (c *course) stretch(k int) []float64 { return c.sums[k*c.width : (k+1)*c.width] }

func (c *course) add(row []float64) {
	if c.n == 0 {
		copy(c.origin, row)
	}
	if c.n&(c.length-1) == 0 {
		c.sums, c.length = openStretch(c.sums, c.length, c.width, maxStretches)
	}
	c.n++
	sums := c.sums[len(c.sums)-c.width:]
	for j, v := range row {
		sums[j] += v - c.origin[j]
	}
}

// means sets v to the mean of column j in each full stretch, less the mean of those.
func (c *course) means(v []float64, j int) []float64 {
	for k := range v {
		v[k] = c.stretch(k)[j] / float64(c.length)
	}
	floats.AddConst(-floats.Sum(v)/float64(len(v)), v)
	return v
}

// residuals is means for the target less the fit of an estimate. It is exact, since the fit is linear.
func (c *course) residuals(stretches int, components []estimator.Component) []float64 {
	residuals, v := c.means(make([]float64, stretches), c.width-1), make([]float64, stretches)
	for j, feature := range components[1:] {
		if feature.Value != nil {
			floats.AddScaled(residuals, -*feature.Value, c.means(v, j))
		}
	}
	return residuals
}

// report distrusts an estimate if a feature trends or, in a linear model, if it is slow and its coefficient is seen to be wrong.
func (c *course) report(e *estimator.Estimate, columns *moments, logistic bool) {
	stretches := int(c.n / c.length)
	if stretches < maxStretches/2 {
		return
	}
	var names []string
	var residuals []float64
	x := make([]float64, stretches)
	for j, feature := range e.Components[1:] {
		norm, sd := floats.Norm(c.means(x, j), 2), columns.sd(j)
		share := (norm / sd) * (norm / sd) / float64(stretches)
		if feature.Value == nil || !(share > slowShare+chanceFactor/float64(c.length)) {
			continue
		}
		steps := floats.Distance(x[1:], x[:stretches-1], 2) / norm // von Neumann's (1941) ratio is its square
		wrong := share > trendShare && 1-steps*steps/2 > trendCorrelation || logistic && share > uncheckedShare+1/float64(c.length)
		if !wrong && !logistic && feature.Bounded() {
			if residuals == nil {
				residuals = c.residuals(stretches, e.Components)
			}
			wrong = refutes(x, residuals, halfWidthOf(feature))
		}
		if wrong {
			names = append(names, strconv.Quote(feature.Label))
		}
	}
	if len(names) > 0 {
		e.Distrust(Trending, "The rows come in order of "+listed(names)+
			", or nearly so. On a feature that trends or moves slowly, sgd is wrong by more than its intervals. Use the default method, by leaving out sgd, or shuffle the rows.")
	}
}

// refutes regresses the stretches' residuals on their means x of a feature. That slope is
// the error of its coefficient, and refutes an interval that it exceeds beyond doubt.
func refutes(x, residuals []float64, halfWidth float64) bool {
	norm, freedom := floats.Norm(x, 2), float64(len(x)-2)
	slope := floats.Dot(x, residuals) / norm / norm
	left := slices.Clone(residuals)
	floats.AddScaled(left, -slope, x)
	doubt := slopeMargin * studentT95(freedom) * floats.Norm(left, 2) / math.Sqrt(freedom) / norm
	return math.Abs(slope) > math.Hypot(halfWidth, doubt)
}

func (c *course) size() int { return heap.Floats(c.width) + heap.Floats(maxStretches*c.width) }

func (c *course) code(coder *codec.Codec) {
	coder.Count(&c.n)
	if coder.Reading() && c.n > 0 {
		for c.length = 1; (c.n-1)/c.length >= maxStretches; {
			c.length *= 2
		}
		c.sums = make([]float64, int((c.n-1)/c.length+1)*c.width)
	}
	coder.AllWithin(MaxMagnitude, c.origin)
	coder.AllWithin(2*MaxMagnitude*codec.MaxCount, c.sums)
}
