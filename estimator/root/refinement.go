package root

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/covariance"
	"github.com/monro/monro/internal/codec"
)

const (
	// largestScaled bounds numbers in a stage's own units, so that their products are finite.
	largestScaled = 1e50
	// stallScore is the squared score of a block's mean result that shows the iterate to be away from the root.
	stallScore = 20
	// silentAfter results without a slope, there is said to be no signal.
	silentAfter = 1024
)

// gain is step k as a share of Newton's. It falls slowly enough for averaging,
// and is short enough to be stable when results come so many places late.
func gain(k uint64, delay float64) float64 {
	return min(0.8*math.Pow(1+float64(k)/4, -0.65), stableGain(delay))
}

func stableGain(delay float64) float64 { return 0.5 / (1 + delay/2) }

// A refinement is Robbins-Monro with a learned slope λ,
//
//	x <- x - gain(k) y / λ,
//
// where λ is the least-squares slope of the latest results (Lai and Robbins 1979).
// The estimate is the average of the iterates with one Newton correction,
// mean(x) - mean(y)/λ, whose variance tends to the least possible, s²/(λ² n). Its
// interval holds for independent noise and a response that is smooth at the root.
type refinement struct {
	f *finder
	x float64
	// Points are measured from origin in widths, and results in units, which carry the sign.
	origin, width, unit float64
	slope, variance     float64
	// reach is the longest step. cut is the last one if it had to be shortened, or else 0.
	reach, cut float64
	limits     [2]float64
	// touched is the limit that the open block has met, as -1 or 1. hemmed says that it has met a failure.
	touched float64
	hemmed  bool
	window  covariance.Window
}

func newRefinement(f *finder, x, sign float64, c chord, noise float64, limits [2]float64) *refinement {
	noise = clip(noise/c.rise, largestScaled)
	return &refinement{
		f: f, x: x, origin: x, width: c.width, unit: sign * c.rise,
		slope: 1, variance: noise * noise, reach: 0.5, limits: limits, window: covariance.NewWindow(1),
	}
}

func (r *refinement) kind() stageKind { return refining }

func (r *refinement) ask(point []float64) uint64 {
	point[0] = r.x
	return 0
}

func (r *refinement) tell(t ticket, residual []float64) stage {
	y, delay := clip(residual[0]/r.unit, largestScaled), r.f.delay(t)
	r.window.Add(clip((t.point[0]-r.origin)/r.width, largestScaled), y)
	r.move(gain(r.window.Count(), delay) * y / r.slope)

	block := r.window.Open()
	mean, n := block.Mean()[1], block.Count()
	scatter := max(r.variance*max(1, (2+delay)/n), block.At(1, 1)*n/(n-1))
	if n >= covariance.FirstBlock && n*mean*mean > stallScore*scatter && !r.hemmed {
		limit := r.limits[0]
		if mean < 0 {
			limit = r.limits[1]
		}
		switch {
		case !opposite(r.touched, mean): // the steps are too short
			r.reach = min(2*r.reach, largestScaled)
			return r.restart(r.slope / 2)
		case !r.f.atBound(0, limit) || mean*mean > scatter: // the bracket was wrong
			return r.f.searchFrom([]float64{r.x})
		}
	}
	if r.window.CloseIfFull() {
		return r.learn()
	}
	return nil
}

func (r *refinement) move(step float64) {
	cut := 0.0
	if math.Abs(step) > r.reach {
		step = math.Copysign(r.reach, step)
		if cut = step; opposite(cut, -r.cut) {
			r.reach = min(2*r.reach, largestScaled)
		}
	}
	free := r.x - step*r.width
	if r.x, r.cut = between(free, r.limits[0], r.limits[1]), cut; r.x != free {
		r.touched = math.Copysign(1, free-r.x)
	}
}

// learn revises the slope from the two latest blocks, warily where they hardly show one.
func (r *refinement) learn() stage {
	l := fit(r.window.LatestClosed())
	r.variance, r.touched, r.hemmed = (r.variance+l.variance)/2, 0, false
	switch {
	case l.slope-2*l.standardError > 3*r.slope: // the steps were far too long
		return r.restart(l.slope)
	case l.rises():
		r.setSlope(between(l.slope, r.slope/8, 8*r.slope))
	default:
		r.setSlope(between(l.slope+l.standardError, r.slope/2, r.slope))
	}
	return nil
}

func (r *refinement) setSlope(slope float64) {
	r.slope = between(slope, 1/largestScaled, largestScaled)
}

// restart forgets the results so far, and takes long steps again.
func (r *refinement) restart(slope float64) stage {
	r.setSlope(slope)
	r.origin, r.touched, r.window = r.x, 0, covariance.NewWindow(1)
	return r
}

func (r *refinement) fail(ticket) {
	r.x, r.cut = between((r.x+r.f.safe[0])/2, r.limits[0], r.limits[1]), 0
	r.hemmed = r.hemmed || r.f.streak > 1
}

func (r *refinement) report(e *estimator.Estimate) {
	e.Phase = "refining"
	e.Components[0].Last = new(r.x)
	all := r.window.All()
	if all.Count() < 4 {
		e.Components[0].Value = new(r.x)
		return
	}
	l, slope, halfWidth := fit(all), r.slope, math.Inf(1)
	if l.rises() {
		// The interval takes the slope to be a standard error less than it seems, and less
		// again by se²/slope: feedback makes it look too steep, as in any autoregression.
		se := l.standardError
		slope, halfWidth = l.slope, r.width*estimator.Z95*math.Sqrt(l.variance/all.Count())/(l.slope-se-se*(se/l.slope))
	}
	value := between(r.origin+r.width*clip(all.Mean()[0]-all.Mean()[1]/slope, largestScaled), r.limits[0], r.limits[1])
	r.f.set(e, 0, value, halfWidth)
	e.SetStatusFromIntervals()
	e.Figures = map[string]float64{
		"slope": clip(slope*r.unit/r.width, math.MaxFloat64),
		"noise": clip(math.Sqrt(r.variance)*math.Abs(r.unit), math.MaxFloat64),
	}
	if r.f.atBound(0, value) {
		r.f.noteBound(e, 0)
	} else if !l.rises() && all.Count() >= silentAfter {
		noteNoSignal(e)
	}
}

func (r *refinement) code(c *codec.Codec) {
	c.Within(4*estimator.MaxMagnitude, &r.x, &r.origin, &r.width)
	c.Between(1/largestScaled, largestScaled, &r.slope)
	c.NonNegative(&r.variance, &r.reach)
	c.Float(&r.unit, &r.cut, &r.touched)
	c.AllWithin(estimator.MaxMagnitude, r.limits[:])
	c.Bool(&r.hemmed)
	r.window.Code(c)
}

// A line is a least-squares fit of y on x.
type line struct {
	slope, standardError float64
	// variance is that of the residuals.
	variance float64
}

// fit finds the slope that several series of (x, y), equally long, have in
// common. With too little to go on, its standard error is infinite.
func fit(series ...covariance.Moments) line {
	var xx, xy, yy, freedom float64
	for _, m := range series {
		xx, xy, yy, freedom = xx+m.At(0, 0), xy+m.At(0, 1), yy+m.At(1, 1), freedom+m.Count()-2
	}
	slope, n := xy/xx, series[0].Count()
	if n < 4 || !(math.Abs(slope) <= math.MaxFloat64) {
		return line{standardError: math.Inf(1)}
	}
	left := max(yy-slope*xy, 0) / freedom
	return line{slope: slope, standardError: math.Sqrt(left) / math.Sqrt(xx), variance: left * n}
}

// rises reports a slope that is plainly above 0.
func (l line) rises() bool { return l.slope > 2*l.standardError }
