// Package running has means that lengthen with the data, up to a memory.
package running

import "github.com/monro/monro/internal/codec"

// Gain is the step, at its n-th value, of a running mean that stops lengthening at memory values.
func Gain(n, memory uint64) float64 { return 1 / float64(min(n, memory)) }

// A Mean counts its own values.
type Mean struct {
	Count uint64
	Value float64
}

// Add takes the next value.
func (m *Mean) Add(x float64, memory uint64) {
	m.Count++
	m.Value = Flush(m.Value + Gain(m.Count, memory)*(x-m.Value))
}

// AddIf takes 1 if something holds and 0 if not, so that the mean is a share.
func (m *Mean) AddIf(holds bool, memory uint64) {
	x := 0.0
	if holds {
		x = 1
	}
	m.Add(x, memory)
}

// Flush ends a fading number at 0, since arithmetic on denormal numbers is slow.
func Flush(x float64) float64 {
	const least = 1e-300
	if x < least && x > -least {
		return 0
	}
	return x
}

// Code saves or restores means.
func Code(c *codec.Codec, means ...*Mean) {
	for _, m := range means {
		c.Count(&m.Count)
		c.Float(&m.Value)
	}
}
