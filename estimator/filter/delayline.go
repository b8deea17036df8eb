package filter

import "github.com/monro/monro/internal/codec"

// A delayLine shows the latest inputs as one slice, newest first, with the
// channels interleaved. The window slides down a buffer of twice its length, so
// it is copied once per lap.
//
// It knows the window's energy, x.x, without ever subtracting, so that loud input
// leaves no trace once it has passed. The energy is that of this lap's inputs, plus
// that of what is left of the last lap's. The latter is summed ahead for every
// position of the window, and waits in the slot that the window is about to take.
type delayLine struct {
	buffer   []float64
	channels int
	at       int
	// lapEnergy is the part of energy that came in this lap.
	energy, lapEnergy float64
}

func newDelayLine(length, channels int) delayLine {
	return delayLine{buffer: make([]float64, 2*length), channels: channels}
}

func (l *delayLine) length() int { return len(l.buffer) >> 1 }

func (l *delayLine) latest() []float64 { return l.buffer[l.at:][:l.length()] }

// previous is what latest was before the last push.
func (l *delayLine) previous() []float64 { return l.buffer[l.at+l.channels:][:l.length()] }

// push takes one value per channel.
func (l *delayLine) push(inputs []float64) {
	if l.at == 0 {
		l.at = l.length()
		copy(l.buffer[l.at:], l.buffer)
		l.startLap()
	}
	l.at -= len(inputs)
	slots := l.buffer[l.at:][:len(inputs)]
	older := slots[0]
	for i, v := range inputs {
		slots[i] = v
		l.lapEnergy += float64(v * v)
	}
	l.energy = l.lapEnergy + older
}

// startLap fills each slot ahead of the window with the energy of as many of the last lap's inputs as its index.
func (l *delayLine) startLap() {
	sum := 0.0
	for i, v := range l.buffer[l.length():][:l.at] {
		l.buffer[i] = sum
		sum += float64(v * v)
	}
	l.lapEnergy = 0
}

// code needs the count of pushes, since rounding depends on where the laps begin.
func (l *delayLine) code(c *codec.Codec, pushes uint64) {
	if !c.Reading() {
		c.AllWithin(MaxMagnitude, l.latest())
		return
	}
	taps := uint64(l.length() / l.channels)
	l.at = int((taps-pushes%taps)%taps) * l.channels
	c.AllWithin(MaxMagnitude, l.latest())
	l.startLap()
	for at := l.length() - l.channels; at >= l.at; at -= l.channels {
		for _, v := range l.buffer[at:][:l.channels] {
			l.lapEnergy += float64(v * v)
		}
	}
}
