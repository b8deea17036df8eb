package filter

import "gonum.org/v1/gonum/floats"

// The loops that a long filter spends its time in. Their results must not depend
// on where a slice lies in memory, or a restored filter would have another future.

// minVector is the length from which vector instructions repay their call.
const minVector = 16

func vectorised(w []float64) bool { return len(w) >= minVector && hasVectors }

func dot(w, x []float64) float64 {
	if vectorised(w) {
		return dotVector(w, x[:len(w)])
	}
	return dotPortable(w, x)
}

// addScaled is w += gain x.
func addScaled(w []float64, gain float64, x []float64) {
	if vectorised(w) {
		addScaledVector(w, gain, x[:len(w)])
	} else {
		addScaledPortable(w, gain, x)
	}
}

// addScaledDot is addScaled(w, gain, previous) and then dot(w, x), bit for bit, in one pass.
func addScaledDot(w []float64, gain float64, previous, x []float64) float64 {
	if vectorised(w) {
		return addScaledDotVector(w, gain, previous[:len(w)], x[:len(w)])
	}
	return addScaledDotPortable(w, gain, previous, x)
}

// scale is w *= factor.
func scale(w []float64, factor float64) { floats.Scale(factor, w) }

// approach is a += share (w - a).
func approach(a []float64, share float64, w []float64) {
	if vectorised(a) {
		approachVector(a, share, w[:len(a)])
	} else {
		approachPortable(a, share, w)
	}
}

// addSigns is w += gain sign(x).
func addSigns(w []float64, gain float64, x []float64) {
	x = x[:len(w)]
	for i := range w {
		w[i] += gain * sign(x[i])
	}
}

func sign(v float64) float64 {
	switch {
	case v > 0:
		return 1
	case v < 0:
		return -1
	}
	return 0
}
