//go:build !amd64 || purego

package scan

const hasVectors = false

var blocksWithin, countBelow func([]float64, float64) int
