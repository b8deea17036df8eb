package tracker

import (
	"math"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	// The tests look back over about this many readings.
	correlationMemory = 2000
	skewMemory        = 1000
	// testScore is how many standard errors from 0 a statistic must be.
	testScore = 3.5

	shortSpan  = 3
	middleSpan = 7
	longSpan   = 16
	history    = 2*longSpan + 2

	// Skew is measured in blocks of skewBlock readings. It takes minBlocks of them,
	// and a mean of minSkew, which exponential noise exceeds and Poisson counts near 1 do not.
	skewBlock = 9
	minBlocks = 16
	minSkew   = 0.35
)

var spans = [...]int{shortSpan, middleSpan, longSpan}

// noiseTests look for noise that the level's interval does not allow for. They use
// the readings alone, since a tracker's errors hide what it has mistaken for signal.
//
// Correlation: two changes that share no reading and no time are independent, for
// any random walk in any independent noise, and a trend makes them agree. Correlated
// noise comes back from where it went, so that their signs tend to differ.
//
// Skew: in a block of readings, (max + min - 2 median) / (max - min) has mean 0 if
// the noise is symmetric, and one spike or jump cannot move it past ±1.
type noiseTests struct {
	recent    [history]float64 // the latest first
	agreement [len(spans)]average
	skew      average
	skewPower average
}

// observe takes reading n, counted from 1.
func (t *noiseTests) observe(y float64, n uint64) {
	copy(t.recent[1:], t.recent[:])
	t.recent[0] = y
	for i, span := range spans {
		if n >= uint64(2*span+2) {
			t.agreement[i].add(sign(y-t.recent[span])*sign(t.recent[span+1]-t.recent[2*span+1]), correlationMemory)
		}
	}
	if n%skewBlock == 0 {
		skew := skewOf([skewBlock]float64(t.recent[:]))
		t.skew.add(skew, skewMemory/skewBlock)
		t.skewPower.add(skew*skew, skewMemory/skewBlock)
	}
}

func skewOf(block [skewBlock]float64) float64 {
	rising := slices.IsSorted(block[:])
	slices.Reverse(block[:])
	if rising || slices.IsSorted(block[:]) {
		return 0 // this is the shape of the signal, not of the noise
	}
	slices.Sort(block[:])
	low, median, high := block[0], block[skewBlock/2], block[skewBlock-1]
	return ((high - median) - (median - low)) / (high - low)
}

func (t *noiseTests) correlated() bool {
	for i, span := range spans {
		// Overlapping changes inflate the variance, most of all for a pure random walk: by about this.
		overlap := 0.4 * float64(span+1)
		if a := t.agreement[i]; a.mean < -testScore*math.Sqrt(overlap*a.squaredWeights) {
			return true
		}
	}
	return false
}

func (t *noiseTests) skewed() bool {
	variance := max(0, t.skewPower.mean-square(t.skew.mean)) * t.skew.squaredWeights
	return t.skew.count >= minBlocks && math.Abs(t.skew.mean) > max(minSkew, testScore*math.Sqrt(variance))
}

func (t *noiseTests) report(e *estimator.Estimate) {
	if t.correlated() {
		e.Note(estimator.Correlated, "The readings wander off and come back, as correlated noise or a short cycle does. The level follows them, and its interval is too narrow for any slower level beneath. To smooth them out, set a half-life longer than they last.")
	}
	if t.skewed() {
		e.Note(Skewed, "The noise has one long tail, so the level may be a typical reading and not the mean, which its interval may miss. For the mean of latencies or of rare events, set a half-life.")
	}
}

func (t *noiseTests) code(c *codec.Codec) {
	c.Floats(t.recent[:])
	for i := range t.agreement {
		t.agreement[i].code(c)
	}
	t.skew.code(c)
	t.skewPower.code(c)
}

// An average is a running mean with a limited memory.
type average struct {
	count uint64
	mean  float64
	// squaredWeights is the mean's variance, if the values are independent with variance 1.
	squaredWeights float64
}

func (a *average) add(x float64, memory uint64) {
	a.count++
	g := running.Gain(a.count, memory)
	a.mean += g * (x - a.mean)
	a.squaredWeights = square(1-g)*a.squaredWeights + g*g
}

func (a *average) code(c *codec.Codec) {
	c.Count(&a.count)
	c.Float(&a.mean, &a.squaredWeights)
}
