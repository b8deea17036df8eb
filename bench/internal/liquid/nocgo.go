//go:build !cgo

// Package liquid needs cgo. Without it, no Equalizer can be made.
package liquid

import "errors"

// An Equalizer has the methods of the real one.
type Equalizer interface {
	Filter(inputs, targets, outputs []float32) int
	Weight(delay int) float64
	Close()
}

// New always fails.
func New(int, float32) (Equalizer, error) { return nil, errors.New("liquid-dsp needs cgo") }
