// Package trend estimates the present slope of a signal that may be coarse, slow,
// spiky, or reset now and then.
//
// It fits lines with memories of 2, 4, ... 32,768 readings, and takes the slowest
// that its faster neighbours do not contradict (after Lepski 1990). A jump or a long
// gap is a break: the lines keep their slope and forget their level, so a refill does
// no harm. The interval holds for a smooth signal in independent noise or rounding.
//
// Time is in typical spacings of the readings.
package trend

import (
	"math"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	fitCount = 15
	// The screen measures a reading against the fit with a memory of 8, once there are over unscreened readings.
	screenFit  = 2
	unscreened = 8
	// A reading is off the line by offScore standard deviations and offQuanta quanta. The breakRun-th in a row is a break.
	offScore  = 4.5
	offQuanta = 1.5
	breakRun  = 3
	// A gap of breakGap spacings is a break too.
	breakGap = 10

	errorMemory       = 64
	noiseMemory       = 256
	persistenceMemory = 500
)

// A Trend follows one signal. The zero value is ready for use.
type Trend struct {
	// count is of the readings in the fits, and skipped of those in a row that were off the line.
	count, skipped uint64
	fits           [fitCount]fit
	rounding       rounding
	opening        opening
	// errorPower is the mean square of the screen's errors.
	errorPower running.Mean

	// The two latest readings in the fits, how many of them came since the last break, and their gaps.
	last, beforeLast   float64
	unbroken           uint64
	sinceLast, lastGap float64
	// noise is the variance about the line through each reading's neighbours (Gasser, Sroka and Jennen-Steinmetz 1986).
	noise running.Mean
	// The mean product of successive changes, and their mean square, less the slowest fit's slope.
	changeProduct, changePower running.Mean
}

// Observe takes a reading of a size up to 1e100, made elapsed spacings after the one before.
// The spacing has just grown by the factor stretch. A sure reading is never taken for a spike.
func (t *Trend) Observe(y, elapsed, stretch float64, sure bool) {
	if t.count > 0 && t.opening.wasWild(math.Abs(y-t.rounding.last)) {
		last := t.rounding.last
		*t = Trend{}
		t.Observe(last, 0, 1, sure)
	}
	t.rounding.observe(y)
	for i := range t.fits {
		t.fits[i].advance(elapsed, stretch)
	}
	t.sinceLast, t.lastGap = min(t.sinceLast/stretch, maxAge)+elapsed, min(t.lastGap/stretch, maxAge)
	isBreak := t.count == 0 || elapsed > breakGap && t.skipped == 0
	if !isBreak && t.isOff(y) {
		if t.skipped++; t.skipped < breakRun && !sure {
			return
		}
		isBreak = true
	}
	if isBreak {
		t.unbroken = 0
	} else {
		t.opening.admit(math.Abs(y - t.last))
	}
	if t.unbroken == 2 {
		t.measureNoise(y)
	}
	t.count, t.skipped, t.unbroken = t.count+1, 0, min(t.unbroken+1, 2)
	t.last, t.beforeLast, t.sinceLast, t.lastGap = y, t.last, 0, t.sinceLast
	t.fitAll(y, isBreak)
}

func (t *Trend) isOff(y float64) bool {
	line := &t.fits[screenFit]
	miss := min(math.Abs(y-line.level-line.slope()*line.age), maxSlope)
	limit := offScore*math.Sqrt(t.errorPower.Value) + offQuanta*t.rounding.quantum
	off := t.count >= unscreened && miss > limit
	if off {
		miss = limit
	}
	t.errorPower.Add(square(miss), errorMemory)
	return off
}

func (t *Trend) measureNoise(y float64) {
	along := 0.5 // how far the middle reading lies from the first to the last
	if span := t.lastGap + t.sinceLast; span > 0 {
		along = t.lastGap / span
	}
	miss := t.last - t.beforeLast - along*(y-t.beforeLast)
	t.noise.Add(square(miss)/(1+square(along)+square(1-along)), noiseMemory)

	drift := t.fits[fitCount-1].slope()
	earlier, later := within(t.last-t.beforeLast-drift*t.lastGap, maxSlope), within(y-t.last-drift*t.sinceLast, maxSlope)
	t.changeProduct.Add(earlier*later, persistenceMemory)
	t.changePower.Add((square(earlier)+square(later))/2, persistenceMemory)
}

func (t *Trend) fitAll(y float64, isBreak bool) {
	step, faster := 1.0, 0.0
	for i := range t.fits {
		f, memory := &t.fits[i], memoryOf(i)
		step /= 2
		f.add(y, step, isBreak)
		slope := f.slope()
		if i > 0 && t.count > memory {
			gain := step / disagreementMemories
			if n := t.count - memory; n < disagreementMemories*memory {
				gain = 1 / float64(n)
			}
			f.disagreement = running.Flush(f.disagreement + gain*(square(faster-slope)-f.disagreement))
		}
		faster = slope
	}
}

// Code saves or restores the state.
func (t *Trend) Code(c *codec.Codec) {
	c.Count(&t.count, &t.skipped, &t.unbroken)
	for i := range t.fits {
		t.fits[i].code(c)
	}
	t.rounding.code(c)
	t.opening.code(c)
	c.Within(maxSlope, &t.last, &t.beforeLast)
	c.NonNegative(&t.sinceLast, &t.lastGap)
	running.Code(c, &t.errorPower, &t.noise, &t.changeProduct, &t.changePower)
}
