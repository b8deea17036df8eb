package forecast

import (
	"math"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// fitMemory is about how many examples the weights are fitted to.
	fitMemory = 3000
	// weightPrecision is 1 over the variance that a weight is thought to have before any example.
	weightPrecision = 5
	// The weights are solved for after every solvePeriod examples, and every earlyPeriod in the first earlyExamples.
	solvePeriod, earlyPeriod, earlyExamples = 16, 4, 128
	// Features are novel when their squares, each over its sum so far, add up to more than noveltyLimit.
	noveltyLimit = 20
	// jitter keeps features that are multiples of each other apart.
	jitter = 1e-9
	// A weight over maxWeight comes from numbers too small to square.
	maxWeight = 1e4

	triangle = featureCount * (featureCount + 1) / 2
)

// A regression fits a target d to features x by weighted least squares, with forgetting and a ridge:
//
//	A += w x xᵀ,  b += w d x,  weights = (A + precision × error variance × diag(overlap))⁻¹ b.
//
// That is the posterior mean under a normal prior on each weight (Hoerl and Kennard 1970). So a feature
// that is large beside the errors is learnt in a few examples, and a small one cannot fit noise. Examples
// that overlap in time say less than their number, which a feature's overlap allows for.
type regression struct {
	count uint64
	// products is the lower triangle of A, row by row, and moments is b.
	products [triangle]float64
	moments  features
	// squaredErrors and examples fade as those do.
	squaredErrors, examples float64
	weights                 [featureCount]float32
}

func diagonal(i int) int { return i * (i + 3) / 2 }

func (r *regression) ridge() float64 { return weightPrecision * r.squaredErrors / max(r.examples, 1) }

// familiarity is 1, or less for features far beyond those so far, where the fit is a guess.
func (r *regression) familiarity(x *features) float64 {
	novelty, ridge := 0.0, r.ridge()
	for i, v := range x {
		if known := r.products[diagonal(i)] + ridge; known > 0 {
			novelty += v * v / known
		}
	}
	return noveltyLimit / max(noveltyLimit, novelty)
}

func (r *regression) predict(x *features) (sum float64) {
	for i, v := range x {
		sum += float64(r.weights[i]) * v
	}
	return confine(sum * r.familiarity(x))
}

// add takes an example, and the error that was made on it. It reports whether a solve is due.
func (r *regression) add(x *features, target, miss, weight float64) (due bool) {
	row := r.products[:]
	for i, v := range x {
		weighted := weight * v
		for j, other := range x[:i+1] {
			row[j] += weighted * other
		}
		row = row[i+1:]
		r.moments[i] += weighted * target
	}
	r.squaredErrors += weight * miss * miss
	r.examples++
	if r.count++; r.count%solvePeriod == 0 {
		r.fade(solveFade)
		return true
	}
	return r.count > solvePeriod && r.count < earlyExamples && r.count%earlyPeriod == 0
}

// solveFade is what is kept of the sums from one solve to the next.
const solveFade = 1 - float64(solvePeriod)/fitMemory

func (r *regression) fade(keep float64) {
	fade(r.products[:], keep)
	fade(r.moments[:], keep)
	r.squaredErrors, r.examples = running.Flush(keep*r.squaredErrors), keep*r.examples
}

func fade(sums []float64, keep float64) {
	for i, sum := range sums {
		sums[i] = running.Flush(keep * sum)
	}
}

// solve takes each feature's overlap, or nil if examples have none. A feature with no pivot gets no weight.
func (r *regression) solve(overlaps *features) {
	factor, solution, ridge := r.products, r.moments, r.ridge() // factor becomes Cholesky's, with 1 over each pivot
	for i, start := 0, 0; i < featureCount; i, start = i+1, start+i+1 {
		row := factor[start : start+i+1]
		if row[i] *= 1 + jitter; overlaps == nil {
			row[i] += ridge
		} else {
			row[i] += ridge * overlaps[i]
		}
		for j, other := 0, 0; j < i; j, other = j+1, other+j+1 {
			row[j] = (row[j] - dot(row[:j], factor[other:])) * factor[other+j]
		}
		pivot := row[i] - dot(row[:i], row)
		if row[i] = 0; pivot > 0 {
			row[i] = 1 / math.Sqrt(pivot)
		}
		solution[i] = (solution[i] - dot(row[:i], solution[:])) * row[i]
	}
	for i := featureCount - 1; i >= 0; i-- {
		row := factor[diagonal(i)-i : diagonal(i)+1]
		if solution[i] *= row[i]; !(math.Abs(solution[i]) <= maxWeight) {
			clear(r.weights[:])
			return
		}
		for j, v := range row[:i] {
			solution[j] -= v * solution[i]
		}
	}
	for i, weight := range solution {
		r.weights[i] = float32(weight)
	}
}

// dot is over the length of a.
func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func (r *regression) code(c *codec.Codec) {
	c.Count(&r.count)
	c.AllWithin(maxSquare, r.products[:], r.moments[:])
	c.Between(0, maxSquare, &r.squaredErrors, &r.examples)
	c.Singles(r.weights[:])
}
