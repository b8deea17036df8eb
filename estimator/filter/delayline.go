package filter

// A delayLine shows the latest inputs as one slice, newest first. The window
// slides down a buffer of twice its length, so it is copied once per lap.
type delayLine struct {
	buffer []float64
	at     int
}

func newDelayLine(length int) delayLine { return delayLine{buffer: make([]float64, 2*length)} }

func (l *delayLine) latest() []float64 { return l.buffer[l.at : l.at+len(l.buffer)/2] }

func (l *delayLine) push(v float64) {
	if l.at == 0 {
		l.at = len(l.buffer) / 2
		copy(l.buffer[l.at:], l.buffer)
	}
	l.at--
	l.buffer[l.at] = v
}
