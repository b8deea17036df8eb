package filter

// A delayLine shows the latest inputs as one slice, newest first, with the
// channels interleaved. The window slides down a buffer of twice its length, so
// it is copied once per lap.
type delayLine struct {
	buffer []float64
	at     int
}

func newDelayLine(length int) delayLine { return delayLine{buffer: make([]float64, 2*length)} }

func (l *delayLine) latest() []float64 { return l.buffer[l.at : l.at+len(l.buffer)/2] }

// push takes one value per channel.
func (l *delayLine) push(inputs []float64) {
	if l.at == 0 {
		l.at = len(l.buffer) / 2
		copy(l.buffer[l.at:], l.buffer)
	}
	l.at -= len(inputs)
	copy(l.buffer[l.at:], inputs)
}
