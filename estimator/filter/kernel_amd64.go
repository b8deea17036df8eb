//go:build !purego

package filter

import "golang.org/x/sys/cpu"

var hasVectors = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// These take slices of one length.

//go:noescape
func dotVector(w, x []float64) float64

//go:noescape
func addScaledVector(w []float64, gain float64, x []float64)

//go:noescape
func addScaledDotVector(w []float64, gain float64, previous, x []float64) float64

//go:noescape
func approachVector(a []float64, share float64, w []float64)
