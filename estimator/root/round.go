package root

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// clearance is the wanted effect of a probe, over the norm of the noise in the measured Jacobian.
	clearance = 3
	// The Jacobian is usable if every probe has this share of the wanted effect, and local if none has more than this multiple.
	usableShare, localMultiple = 0.6, 3
	// A probe changes by at most these factors per round.
	mostGrowth, mostShrinkage = 4, 16
	// bent is how many times the expected effect shows that a probe has met curvature.
	bent = 2
	// exactResolution is the noise ascribed to exact results, relative to the size of their terms.
	exactResolution = 1e-9
)

// conclude ends a round. With the results in units of their noise, and the
// Jacobian J = U diag(σ) V' per probe, it
//
//   - goes back if the last step made things worse, by the natural monotonicity
//     test of Deuflhard (2004), and shortens any probe that has met curvature;
//   - takes Newton's step if every σ is clear of the noise;
//   - makes the columns of V the new probes, each stretched towards the wanted σ.
//
// Setbacks raise the repeats and so lower the wanted σ, until the probes are short
// enough for a smooth response to be linear over them.
func (s *survey) conclude() stage {
	s.rounds++
	d := len(s.x)
	if s.overshot() {
		for i := range s.x {
			s.x[i] = s.from[i] + (s.x[i]-s.from[i])/4
		}
		s.trust, s.distance = max(s.trust/4, 1), 0
		clear(s.expected)
		return s.setBack()
	}
	effects := make(square, d*d)
	for j := range d {
		for i := range d {
			effects.row(i)[j] = (s.stations[2*j+1].mean[i] - s.stations[2*j+2].mean[i]) / 2
		}
	}
	if s.straighten(effects) {
		return s.setBack()
	}
	jitter := math.Sqrt(float64(2*d) / float64(s.effort))
	goal := clearance * jitter
	s.chooseUnits(effects, goal)
	slope, residual := effects, make([]float64, d)
	for i, unit := range s.unit {
		for j, effect := range slope.row(i) {
			slope.row(i)[j] = clip(effect/unit, largestScaled)
		}
		// The mean of the whole round still points to the root when the centre is on a plateau.
		for _, at := range s.stations {
			residual[i] += clip(at.mean[i]/unit, largestScaled) / float64(len(s.stations))
		}
	}
	var svd mat.SVD
	if !svd.Factorize(slope.dense(), mat.SVDThinV) {
		s.resetProbes()
		return s.setBack()
	}
	sigma, turn := svd.Values(nil), make(square, d*d)
	svd.VTo(turn.dense())

	// While the root is far, probes stay long: that makes the steps long, and true.
	s.trouble, s.distance = weak, 0
	least, moved := 1.0, 0.0
	if inverse := slope.inverse(); inverse != nil && sigma[d-1] > usableShare*goal {
		var left float64
		moved, left = s.step(inverse, residual)
		if moved < 1 && (sigma[0] < localMultiple*goal || s.trouble == confined && left > 2) || s.f.memory > 0 && s.rounds >= overdueRounds {
			return s.finish(slope)
		}
		least = between(max(left, moved)/2, 1.0/mostShrinkage, 2)
	}
	s.basis = s.basis.times(turn)
	for j := range d {
		factor := float64(mostGrowth)
		if sigma[j] > goal/2 {
			factor = max(goal/sigma[j], least)
		}
		s.basis.scaleColumn(j, factor)
		if s.expected[j] = factor * (sigma[j] + jitter); moved > 1 {
			s.expected[j] = 0 // the slope may well be different there
		}
	}
	if s.basis.inverse() == nil {
		s.resetProbes()
		s.stall()
	}
	if s.begin() && s.trouble == weak {
		s.stall()
	}
	return nil
}

func (s *survey) setBack() stage {
	s.trouble = curved
	s.stall()
	s.begin()
	return nil
}

func (s *survey) overshot() bool {
	if s.distance == 0 || !slices.Equal(s.x, s.centre) {
		return false
	}
	return !(length(s.toProbes.apply(make([]float64, len(s.x)), s.stations[0].mean)) <= s.distance+1)
}

// straighten shortens the probes that did far more than the last round foretold, and reports whether there were any.
func (s *survey) straighten(effects square) (found bool) {
	for j, expected := range s.expected {
		effect := effects.column(j)
		floats.Div(effect, s.unit)
		if excess := length(effect) / expected; expected > 0 && excess > bent {
			s.basis.scaleColumn(j, max(1/math.Sqrt(excess), 1.0/mostShrinkage))
			found = true
		}
	}
	clear(s.expected)
	return found
}

// chooseUnits measures each result by its noise. One that has none is made to
// look as clear as the faintest of the others, or else measured by its rounding.
func (s *survey) chooseUnits(effects square, goal float64) {
	faintest := math.Inf(1)
	for i := range s.noise {
		var scatter, freedom float64
		for _, at := range s.stations {
			scatter, freedom = math.Hypot(scatter, at.scatter[i]), freedom+float64(at.count)-1
		}
		noise := scatter / math.Sqrt(max(freedom, 1))
		if s.noise[i] > 0 && s.noise[i] < 3*noise { // otherwise the noise has changed with the place
			noise = math.Hypot(noise, s.noise[i]) / math.Sqrt2
		}
		if s.noise[i] = noise; noise > 0 {
			faintest = min(faintest, length(effects.row(i))/noise)
		}
	}
	inverse := s.basis.inverse()
	for i, noise := range s.noise {
		size := math.Abs(s.stations[0].mean[i]) + math.Abs(s.f.target[i])
		if inverse != nil {
			for j, x := range s.centre {
				size += math.Abs(floats.Dot(effects.row(i), inverse.column(j))) * (math.Abs(x) + exactResolution*s.f.radius(j, x))
			}
		}
		if size = clip(size, math.MaxFloat64); noise > 0 {
			s.unit[i] = max(noise, size*finestWidth)
		} else {
			s.unit[i] = max(length(effects.row(i))/max(faintest, goal), size*exactResolution)
		}
		s.unit[i] = between(s.unit[i], 1e-300, 1e300)
	}
}

// step moves x towards the root of the linear model, within the bounds and the
// trust region. It returns how far x was from that goal, and is now from the root, in probes.
func (s *survey) step(inverse square, residual []float64) (wanted, left float64) {
	d := len(s.x)
	newton := inverse.apply(make([]float64, d), residual)
	root := s.basis.apply(make([]float64, d), newton)
	floats.SubTo(root, s.centre, root)
	toProbes := s.basis.inverse()
	if toProbes == nil || !tame(root) {
		return math.Inf(1), 0
	}
	probesTo := func(point []float64) float64 {
		return clip(length(toProbes.apply(make([]float64, d), floats.SubTo(make([]float64, d), point, s.x))), largestScaled)
	}
	s.trouble = untroubled
	goal := make([]float64, d)
	for i, x := range root {
		if goal[i] = s.f.clamp(i, x); s.f.atBound(i, x) {
			s.trouble, s.culprit = confined, i
		}
	}
	wanted = probesTo(goal)
	for j, unit := range s.unit {
		inverse.scaleColumn(j, 1/unit)
	}
	if tame(inverse) && slices.Equal(s.x, s.centre) {
		s.toProbes, s.distance = inverse, clip(length(newton), largestScaled)
	}
	copy(s.from, s.x)
	share := min(1, s.trust/wanted)
	for i := range s.x {
		s.x[i] = s.f.clamp(i, goal[i]+(1-share)*(s.x[i]-goal[i]))
	}
	if share < 1 {
		s.trust = min(2*s.trust, largestScaled)
	}
	return wanted, probesTo(root)
}

func (s *survey) finish(slope square) stage {
	model := frame{origin: s.x, unit: s.unit, noise: slices.Repeat([]float64{1}, len(s.x)), basis: s.basis, slope: slope}
	if s.f.memory == 0 {
		return newDescent(s.f, model, s.effort)
	}
	reach := make([]float64, len(s.x))
	for i, x := range s.x {
		reach[i] = max(length(s.basis.row(i)), s.f.radius(i, x))
	}
	return newTracker(s.f, model, reach)
}
