//go:build !amd64 || purego

package tracker

const hasKernel = false

var smoothKernel func(s *smoothed, values []float64, levelStep, powerStep, biasStep float64)
