package filter

// The conversions forbid fused multiply-adds, which a compiler might choose in one loop and not in another.

func dotPortable(w, x []float64) float64 {
	x = x[:len(w)]
	var even, odd float64
	i := 0
	for ; i < len(w)-1; i += 2 {
		even += float64(w[i] * x[i])
		odd += float64(w[i+1] * x[i+1])
	}
	if i < len(w) {
		even += float64(w[i] * x[i])
	}
	return even + odd
}

func addScaledPortable(w []float64, gain float64, x []float64) {
	x = x[:len(w)]
	for i := range w {
		w[i] += float64(gain * x[i])
	}
}

func addScaledDotPortable(w []float64, gain float64, previous, x []float64) float64 {
	previous, x = previous[:len(w)], x[:len(w)]
	var even, odd float64
	i := 0
	for ; i < len(w)-1; i += 2 {
		first, second := w[i]+float64(gain*previous[i]), w[i+1]+float64(gain*previous[i+1])
		w[i], w[i+1] = first, second
		even += float64(first * x[i])
		odd += float64(second * x[i+1])
	}
	if i < len(w) {
		w[i] += float64(gain * previous[i])
		even += float64(w[i] * x[i])
	}
	return even + odd
}

func approachPortable(a []float64, share float64, w []float64) {
	w = w[:len(a)]
	for i := range a {
		a[i] += share * (w[i] - a[i])
	}
}
