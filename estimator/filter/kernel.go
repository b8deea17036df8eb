package filter

import "gonum.org/v1/gonum/floats"

// The loops that a long filter spends its time in. Their results must not depend
// on where a slice lies in memory, or a restored filter would have another future.

func dot(w, x []float64) float64 { return floats.Dot(w, x) }

// addScaled is w += gain x.
func addScaled(w []float64, gain float64, x []float64) { floats.AddScaled(w, gain, x) }

// scale is w *= factor.
func scale(w []float64, factor float64) { floats.Scale(factor, w) }

// approach is a += share (w - a).
func approach(a []float64, share float64, w []float64) {
	w = w[:len(a)]
	for i := range a {
		a[i] += share * (w[i] - a[i])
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
