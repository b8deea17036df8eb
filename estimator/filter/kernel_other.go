//go:build !amd64 || purego

package filter

const hasVectors = false

var (
	dotVector          = dotPortable
	addScaledVector    = addScaledPortable
	addScaledDotVector = addScaledDotPortable
	approachVector     = approachPortable
)
