//go:build !purego

package scan

import "golang.org/x/sys/cpu"

var hasVectors = cpu.X86.HasAVX2 && cpu.X86.HasPOPCNT

// blocksWithin is Within, rounded down to whole blocks.
//
//go:noescape
func blocksWithin(values []float64, limit float64) int

// countBelow is Below, for four values or more.
//
//go:noescape
func countBelow(values []float64, y float64) int
