package tracker

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// The noise is judged over noiseMemory readings, but is never taken to be
	// over maxNoiseRatio times that of the last recentMemory.
	noiseMemory   = 100
	recentMemory  = 8
	maxNoiseRatio = 30
	// A skipped reading counts towards the noise as at most skippedScore standard deviations.
	skippedScore = 2
	// It counts towards the recent noise, which a burst adopts, as at most maxSpikeScore.
	maxSpikeScore = 1000
	// freedom is the degrees of freedom of the Student's t that scores a forecast.
	freedom = 7
	// An expert restarts when its errors beyond cusumSlack add up to cusumLimit standard deviations.
	cusumSlack = 0.5
	cusumLimit = 10
	// maxScore keeps powers of a standardised error finite.
	maxScore = 1e15
	// maxVariance is far more than restarts, gaps and changes of spacing can build up.
	maxVariance = 1e120
)

// An expert is a Kalman filter for a level that walks at random, or for a level
// whose slope does, in noise of variance 1. With even spacing the first kind starts
// as the running mean and settles to the constant step a with drift = a²/(1-a)
// (Muth 1960). A CUSUM of its errors (Page 1954) restarts it after a change.
//
// Time is in typical spacings, and variances are in units of the noise's.
type expert struct {
	// drift is the variance that the walk gains per spacing.
	drift  float64
	sloped bool

	level, slope                   float64
	levelVar, covariance, slopeVar float64
	noise, recentNoise             float64
	up, down                       float64
	weight                         float64
}

// ahead returns the level and its variance u spacings from now.
func (x *expert) ahead(u float64) (level, variance float64) {
	if !x.sloped {
		return x.level, x.levelVar + x.drift*u
	}
	return x.level + x.slope*u, x.levelVar + u*(2*x.covariance+u*(x.slopeVar+u*x.drift/3))
}

// advance moves on by u spacings, each stretch times as long as those before.
func (x *expert) advance(u, stretch float64) {
	x.slope *= stretch
	x.covariance *= stretch
	x.slopeVar *= stretch * stretch
	x.level, x.levelVar = x.ahead(u)
	if x.sloped {
		x.level = clamp(x.level, -maxReading, maxReading)
		x.covariance += u * (x.slopeVar + u*x.drift/2)
		x.slopeVar += u * x.drift
	}
}

// score learns the noise from reading n, and returns a number proportional to its
// likelihood. No forecast's variance is taken to be below floor, which is above 0.
func (x *expert) score(y float64, n uint64, floor float64, v verdict) float64 {
	squared, spread := square(y-x.level), x.levelVar+1
	if v == spike {
		squared = min(squared, square(maxSpikeScore)*max(x.noise*spread, floor))
	}
	x.recentNoise += running.Gain(n, recentMemory) * (squared/spread - x.recentNoise)
	if v == burst {
		x.noise, x.up, x.down = max(x.noise, x.recentNoise), 0, 0
	}
	variance := max(x.noise*spread, floor)
	if v == spike {
		x.noise += running.Gain(n, noiseMemory) * (min(squared, square(skippedScore)*variance)/spread - x.noise)
		return 1
	}
	sd := math.Sqrt(variance)
	z := clamp((y-x.level)/sd, -maxScore, maxScore)
	if n > warmUp {
		squared = min(squared, square(surpriseScore)*variance)
		clipped := clamp(z, -surpriseScore, surpriseScore)
		x.up, x.down = max(0, x.up+clipped-cusumSlack), max(0, x.down-clipped-cusumSlack)
	}
	x.noise = min(x.noise+running.Gain(n, noiseMemory)*(squared/spread-x.noise), maxNoiseRatio*x.recentNoise)
	if v == jump || max(x.up, x.down) > cusumLimit {
		x.levelVar += spread * z * z
		x.up, x.down = 0, 0
	}
	return 1 / (sd * square(square(1+z*z/freedom))) // the power is (freedom+1)/2
}

// update leaves in levelVar the step that it took.
func (x *expert) update(y float64) {
	miss, spread := y-x.level, x.levelVar+1
	x.slopeVar = max(0, x.slopeVar-x.covariance*x.covariance/spread)
	x.covariance /= spread
	x.levelVar /= spread
	x.slope += miss * x.covariance
	x.level += miss * x.levelVar
}

// follow starts again from where the leader is.
func (x *expert) follow(leader *expert) {
	x.level, x.levelVar, x.noise, x.recentNoise = leader.level, 1, leader.noise, leader.recentNoise
	x.up, x.down = 0, 0
	if x.sloped {
		x.slope, x.covariance, x.slopeVar = leader.slope, 0, 1
	}
}

func (x *expert) code(c *codec.Codec) {
	c.Within(estimator.MaxMagnitude, &x.level)
	c.Between(0, maxVariance, &x.levelVar, &x.weight)
	c.NonNegative(&x.noise, &x.recentNoise, &x.up, &x.down)
	if x.sloped {
		c.Within(estimator.MaxMagnitude, &x.slope)
		c.Between(0, maxVariance, &x.covariance, &x.slopeVar)
	}
}
